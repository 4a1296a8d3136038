#!/usr/bin/env bash
# Installs each kind of package into a clean environment outside the checkout, and runs the demo.
# Usage: [PYTHON=python3.13] tools/check_packages.sh [sdist] [wheel] [git]
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

mkdir tree # building writes beside the sources, so it is given a copy
git -C "$root" ls-files -z | (cd "$root" && xargs -0 cp --parents -t "$scratch/tree")
"$python" -m venv builder
builder/bin/pip install --quiet build
builder/bin/python -m build --sdist --outdir dist tree >build.log 2>&1 || { cat build.log; exit 1; }

check() {
    local package
    case $1 in
    sdist) package=$(echo dist/*.tar.gz) ;;
    wheel) # after the sdist's own check, pip has this wheel in its cache
        builder/bin/pip wheel --quiet --no-deps --wheel-dir dist dist/*.tar.gz
        package=$(echo dist/*.whl)
        ;;
    git) package="git+file://$root" ;;
    esac
    "$python" -m venv --without-pip "$1"
    builder/bin/pip --python "$1/bin/python" install --quiet --no-compile "$package"
    "$1/bin/tetrafade" demo --out "$1-demo" >"$1.log"
    grep -q "Yes: resolved" "$1.log"
    test -s "$1-demo/report.html"
    echo "ok: $1, $("$python" --version)"
}

for kind in ${*:-sdist wheel git}; do
    check "$kind"
done
