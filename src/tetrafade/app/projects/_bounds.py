"""Keeps whatever the app writes inside the project's folder, under names that any system takes."""

import re
import unicodedata
from pathlib import Path

from tetrafade._errors import UsageError

_OWN_FOLDER = ".tetrafade"
_FORBIDDEN = re.compile(r'[<>:"/\\|?*#=]')  # by Windows; the last two mean something in --plan
_DEVICES = re.compile(
    r"(con|prn|aux|nul|(com|lpt)[\d¹²³]|conin\$|conout\$) *(\..*)?", re.IGNORECASE
)
_LONGEST_STEM_BYTES, _LONGEST_SUFFIX = 120, 12


def safe_name(given: str) -> str:
    """A name for one file or folder, as near to the one given as is safe."""
    name = "".join(c for c in unicodedata.normalize("NFC", given) if c.isprintable())
    name = _FORBIDDEN.sub("_", name).lstrip(" .-~$").rstrip(" .")
    suffix = Path(name).suffix if len(Path(name).suffix) <= _LONGEST_SUFFIX else ""
    stem = name.removesuffix(suffix).encode()[:_LONGEST_STEM_BYTES].decode(errors="ignore")
    if not (name := (stem + suffix).rstrip(" .")):
        raise UsageError(f"{given!r} cannot be a name. Use some letters or digits.")
    return f"_{name}" if _DEVICES.fullmatch(name) else name


def inside(folder: Path, *names: str) -> Path:
    """The path in the folder, provided that no link or `..` leads out of it."""
    path = folder.joinpath(*names)
    if not path.resolve().is_relative_to(folder.resolve()):
        raise UsageError(f"{path}: leads out of the project's folder. Make it an ordinary folder.")
    return path


def own_file(folder: Path, name: str) -> Path:
    """One of the app's working files, which can all be deleted when nothing is running."""
    return inside(folder, _OWN_FOLDER, name)
