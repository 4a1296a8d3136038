"""Builds the Windows download: a folder that holds Python, the libraries and tetrafade.exe.

    python bundle.py python SCRATCH              fetches Windows's CPython into SCRATCH/python
    python bundle.py folder SCRATCH WHEEL        makes SCRATCH/tetrafade from that and the wheel
    python bundle.py zip SCRATCH OUT             packs it as OUT/tetrafade-VERSION-windows-x64.zip

It runs on any system, under the Python version that the wheel is for, with requirements.txt
installed. The folder holds an ordinary interpreter, not a frozen program, so tetrafade starts its
helper processes there as it does anywhere, and a user can replace any library.
"""

import asyncio
import compileall
import io
import json
import py_compile
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata, resources
from pathlib import Path

HERE = Path(__file__).resolve().parent
MAJOR, MINOR = sys.version_info[:2]
# Windows 10 and later have their own C runtime, and tetrafade uses none of the others.
_UNUSED_PACKAGES = {"ucrt", "tk", "tzdata", "ca-certificates", "vc", "vcomp14"}
_UNUSED_MODULES = ("test", "idlelib", "tkinter", "turtledemo", "ensurepip", "lib2to3", "venv")
_UNUSED_BINARIES = ("_test", "_tkinter", "xxlimited", "_ctypes_test", "vcamp", "vccorlib")
_LICENCE_NAMES = ("licen", "copying", "notice", "authors")
# Two wheels lack their BSD licence. Each has its notice in a file, and another library's terms.
_NOTICES = {
    "pyserial": ("serial/__init__.py", "click"),
    "XStatic-Leaflet": ("xstatic/pkg/leaflet/data/leaflet.js", "xlsxwriter"),
}


def fetch_python(scratch: Path) -> None:
    """Takes conda-forge's build, which unpacks on any system."""
    import rattler
    from rattler.package.build_string import BuildString

    windows = rattler.GenericVirtualPackage(
        rattler.PackageName("__win"), rattler.Version("10"), BuildString("0")
    )

    async def fetch() -> None:
        packages = await rattler.solve(
            ["conda-forge"],
            [f"python={MAJOR}.{MINOR}"],
            platforms=["win-64", "noarch"],
            virtual_packages=[windows],
        )
        await rattler.install(
            packages,
            scratch / "python",
            cache_dir=scratch / "packages",
            platform=rattler.Platform("win-64"),
            show_progress=False,
        )

    asyncio.run(fetch())


def make_folder(scratch: Path, wheel: Path) -> None:
    folder = scratch / "tetrafade"
    shutil.rmtree(folder, ignore_errors=True)
    site = folder / "python/Lib/site-packages"
    listed = _copy_python(scratch, folder)
    install(site, str(wheel))
    for unused in (site / "bin", site / "Scripts", site / "share", *site.glob("*/**/tests")):
        shutil.rmtree(unused, ignore_errors=True)
    for origin in site.glob("*.dist-info/direct_url.json"):  # it names the builder's folders
        origin.unlink()
    listed += _copy_licences(site, folder / "licences")
    (folder / "licences/INDEX.txt").write_text(
        "This download holds the following. Each one's licence is in the folder of its name.\n\n"
        + "\n".join(sorted(listed, key=str.lower)),
        "utf-8",
        newline="\r\n",
    )
    shutil.copy(HERE / "README.txt", folder)
    (folder / "tetrafade.exe").write_bytes(_launcher())


def install(site: Path, *wanted: str) -> None:
    """Installs for Windows. pip would judge `sys_platform` markers by the system that runs it."""
    target = ["--python-platform", "x86_64-pc-windows-msvc", "--python", sys.executable]
    uv = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--link-mode", "copy"]
    subprocess.run([*uv, *target, "--target", str(site), *wanted], check=True)


def _copy_python(scratch: Path, folder: Path) -> list[str]:
    """Copies the interpreter and its licences. Gives a line for each package in it."""
    listed = []
    for record in (scratch / "python/conda-meta").glob("*.json"):
        package = json.loads(record.read_text("utf-8"))
        if package["name"] in _UNUSED_PACKAGES:
            continue
        unpacked = scratch / "packages" / record.stem
        for name in package["files"]:
            if place := _place(Path(name)):
                (folder / "python" / place).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(unpacked / name, folder / "python" / place)
        if package["license"] != "blessing":  # SQLite is in the public domain, and has no file
            shutil.copytree(unpacked / "info/licenses", folder / "licences" / package["name"])
        listed.append(f"{package['name']} {package['version']}: {package['license']}")
    # With this file, Python heeds no other Python's variables, registry keys or packages.
    paths = "Lib\nDLLs\nLib\\site-packages\nimport site\n"
    (folder / f"python/python{MAJOR}{MINOR}._pth").write_text(paths)
    return listed


def _place(path: Path) -> Path | None:
    """Where a file of the interpreter's goes, if it is needed."""
    if path.parts[0] == "Lib":
        return None if path.parts[1] in _UNUSED_MODULES or path.suffix == ".pyc" else path
    if path.name.startswith(_UNUSED_BINARIES):
        return None
    if path.suffix == ".pyd":
        return path
    # Beside python.exe a DLL is found with no help from the PATH.
    return Path(path.name) if path.suffix == ".dll" or path == Path("python.exe") else None


def _copy_licences(site: Path, licences: Path) -> list[str]:
    """Gathers each library's licence files. One that ships none is given its own statement."""
    listed = []
    for library in metadata.distributions(path=[str(site)]):
        about, target = library.metadata, licences / library.name
        target.mkdir(parents=True, exist_ok=True)
        for file in library.files or ():
            named = any(part.lower().startswith(_LICENCE_NAMES) for part in file.parts[1:])
            if named and file.suffix not in (".py", ".pyi") and (site / file).is_file():
                shutil.copy(site / file, target / "-".join(file.parts[1:][-3:]))
        if library.name in _NOTICES:
            (target / "LICENSE.txt").write_text(
                _bsd_licence(site, *_NOTICES[library.name]), "utf-8"
            )
        if not any(target.iterdir()):
            (target / "METADATA.txt").write_text(library.read_text("METADATA") or "", "utf-8")
            print(f"{library.name} ships no licence file: its metadata stands in.", file=sys.stderr)
        classes = [each for each in about.get_all("Classifier", []) if each.startswith("License")]
        terms = about.get("License-Expression") or ", ".join(c.split(" :: ")[-1] for c in classes)
        terms = terms or about.get("License", "see its folder").splitlines()[0]
        listed.append(f"{library.name} {library.version}: {terms}")
    return listed


def _bsd_licence(site: Path, marked_file: str, alike: str) -> str:
    lines = (site / marked_file).read_text("utf-8").splitlines()[:10]
    notice = next(line.strip("#* ") for line in lines if "(c) 2" in line.lower())
    terms = next(site.glob(f"{alike}-*.dist-info/**/LICENSE*")).read_text("utf-8")
    return f"Copyright {notice}\n\n{terms[terms.index('Redistribution and use') :]}"


def _launcher() -> bytes:
    """pip's own kind of .exe: a stub, the interpreter's path, and a zip of the script to run."""
    script = io.BytesIO()
    with zipfile.ZipFile(script, "w") as archive:
        archive.write(HERE / "start.py", "__main__.py")
    stub = resources.files("distlib").joinpath("t64.exe").read_bytes()
    return stub + b"#!<launcher_dir>\\python\\python.exe\r\n" + script.getvalue()


def pack(scratch: Path, out: Path) -> Path:
    folder = scratch / "tetrafade"
    (own,) = metadata.distributions(
        name="tetrafade", path=[str(folder / "python/Lib/site-packages")]
    )
    # Compiled now, it starts quickly even from a folder that cannot be written to. Unpacking
    # changes the files' times, so the bytecode is tied to their contents.
    compileall.compile_dir(
        folder / "python/Lib",
        quiet=2,
        stripdir=folder,
        invalidation_mode=py_compile.PycInvalidationMode.CHECKED_HASH,
    )
    name = out / f"tetrafade-{own.version}-windows-x64"
    return Path(shutil.make_archive(str(name), "zip", scratch, "tetrafade"))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["python", scratch]:
            fetch_python(Path(scratch))
        case ["folder", scratch, wheel]:
            make_folder(Path(scratch), Path(wheel))
        case ["zip", scratch, out]:
            print(pack(Path(scratch), Path(out)))
        case _:
            sys.exit(__doc__)
