#!/usr/bin/env bash
# Builds and runs tetrafade for Windows on Debian, with MinGW and Wine. All is kept in FOLDER.
#
#   wine.sh FOLDER setup            installs the tools, then does `prefix` and `build`
#   wine.sh FOLDER prefix           makes a clean Wine prefix
#   wine.sh FOLDER build            makes FOLDER/tetrafade, as the download unpacks, from this tree
#   wine.sh FOLDER zip              packs that as the download, in FOLDER
#   wine.sh FOLDER run PROGRAM...   runs a Windows program
#   wine.sh FOLDER test ARGUMENT... runs pytest, in a copy of FOLDER/tetrafade
#   wine.sh FOLDER stop             ends whatever runs in this prefix
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
root=$(cd "$here/../.." && pwd)
mkdir -p "$1"
folder=$(cd "$1" && pwd)
python=$folder/tools/bin/python
system=$folder/prefix/drive_c/windows/system32
gcc=x86_64-w64-mingw32-gcc
DEBIAN=(gcc-mingw-w64-x86-64-win32 wine wine64)
export WINEPREFIX=$folder/prefix WINEARCH=win64 WINEDEBUG=-all LC_ALL=C.UTF-8
# Wine's own ucrtbase lacks functions that NumPy and h5py call.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=d"

setup() {
    if ! dpkg -s "${DEBIAN[@]}" >/dev/null 2>&1; then
        apt-get update -qq
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
            -o Dpkg::Options::=--force-unsafe-io "${DEBIAN[@]}" >/dev/null
    fi
    python3 -m venv "$folder/tools"
    "$python" -m pip install --quiet --requirement "$here/requirements.txt"
    "$python" "$here/bundle.py" python "$folder"
    prefix
    build
}

prefix() {
    stop
    rm -rf "$WINEPREFIX"
    wine wineboot --init >/dev/null 2>&1
    wine winecfg -v win10
    wine reg add 'HKCU\Software\Wine\AppDefaults\python.exe\DllOverrides' /v cfgmgr32 /d native >/dev/null
    wineserver --wait
    cp --remove-destination "$folder/python/ucrtbase.dll" "$system"
    stand_in bcryptprimitives ProcessPrng
    stand_in cfgmgr32 CM_MapCrToWin32Err CM_Get_Parent=setupapi.CM_Get_Parent \
        CM_Get_Device_IDW=setupapi.CM_Get_Device_IDW
}

stand_in() { # a system DLL's name, then what it exports
    printf '%s\n' EXPORTS "${@:2}" >"$folder/$1.def"
    "$gcc" -shared -O2 -o "$system/$1.dll" "$here/wine_gaps.c" "$folder/$1.def" -ladvapi32
}

build() {
    local version
    version=$("$python" -c 'import sys; print("%d%d" % sys.version_info[:2])')
    # Building writes beside the sources, so it is given a copy, in which unchanged C stays built.
    mkdir -p "$folder/tree"
    rm -rf "$folder"/tree/{src,drivers} "$folder/wheel"
    find "$folder"/tree/build/lib* -type f ! -name '*.pyd' -delete 2>/dev/null || true
    git -C "$root" ls-files -z | (cd "$root" && xargs -0 cp --parents -p -t "$folder/tree")
    # Debian's MinGW links the old C runtime, and Python uses the universal one.
    "$gcc" -dumpspecs | sed s/-lmsvcrt/-lucrt/ >"$folder/specs"
    CC="$gcc" LDSHARED="$gcc -shared -static-libgcc -specs=$folder/specs" \
        CFLAGS="-I$folder/python/include -fwrapv -DNDEBUG -DMS_WIN64 -D_UCRT -D__MSVCRT_VERSION__=0xE00" \
        LDFLAGS="-s $folder/python/python$version.dll" \
        SETUPTOOLS_EXT_SUFFIX=".cp$version-win_amd64.pyd" \
        "$python" -m pip wheel --quiet --no-deps --wheel-dir "$folder/wheel" \
        --config-settings=--build-option=--plat-name=win_amd64 "$folder/tree"
    "$python" "$here/bundle.py" folder "$folder" "$folder"/wheel/*.whl
    rm -rf "$folder/tested"
}

zip() { "$python" "$here/bundle.py" zip "$folder" "$folder"; }

# Python under Wine dies if its output is a Linux file, so it is always given pipes.
run() { { wine "$@" 2>&1 >&3 | cat >&2; } 3>&1 | cat; }

test() {
    local site=$folder/tested/python/Lib/site-packages
    if [ ! -d "$site" ]; then
        cp -r "$folder/tetrafade" "$folder/tested"
        cp "$here/wine_gaps.py" "$site/sitecustomize.py"
        "$python" -m uv pip install --quiet --python-platform x86_64-pc-windows-msvc \
            --python "$python" --target "$site" --requirement "$root/pyproject.toml" --extra test
    fi
    cd "$root"
    run "$folder/tested/python/python.exe" -m pytest -p no:cacheprovider "$@"
}

stop() { [ ! -d "$WINEPREFIX" ] || wineserver --kill || true; }

case ${2:-} in
exec) exec wine "${@:3}" ;; # as `run`, for a caller that gives it pipes and wants its process id
setup | prefix | build | zip | run | test | stop) "${@:2}" ;;
*) sed -n '2,10s/^# \?//p' "$0" >&2 && exit 2 ;;
esac
