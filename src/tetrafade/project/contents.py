"""Which of a folder's files are drives, and which GPS file goes with each."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

from tetrafade._errors import TetrafadeError, UsageError
from tetrafade.formats.detect import is_gps_alone
from tetrafade.formats.logs.capture_format import MAGIC
from tetrafade.project.file import NAME

Kind = Literal["log", "picture", "area", "sites", "basemap", "other"]

_BY_SUFFIX: dict[Kind, str] = {
    "picture": ".png .jpg .jpeg .pdf .svg .gif .bmp .tif .tiff .webp .heic",
    "area": ".geojson",
    "basemap": ".mbtiles",
    "other": ".toml .ini .md .rtf .doc .docx .odt .ppt .pptx .htm .html .eml .msg .zip .7z .rar "
    ".dwg .dxf .mp4 .mov .py .bat .sh .exe .lnk .url .db .bak .tmp",
}
_SITES = re.compile(r"(.*[\W_])?(sites|site[\W_]?list|base[\W_]?stations|masts)", re.IGNORECASE)
# The files that a report has only sometimes, so that an earlier run may have left them.
REPORT_STEMS = re.compile(
    r"cfd|lcr|afd|m_against_range|fade_durations|path_loss(_\d+)?|curves|windows|fades|cells|holes|"
    r"errors|outages|grid|tiles|route|floor_\d+|hole_places|floors|change|cell_changes|clinging|"
    r"hours|markers"
)
_HEAD_BYTES = 1 << 16
_LINKED = re.compile(rb'<meta name="tetrafade-files" content="([^"]*)">')
_PAGE = "report.html"
_MOST_FILES = 20_000


@dataclass(eq=False)
class Contents:
    logs: list[Path] = field(default_factory=list)  # GPS files too
    others: list[Path] = field(default_factory=list)  # that no setting refers to


def find_contents(folder: Path, referred_to: Collection[Path] = ()) -> Contents:
    """Looks through the folder and those within it, in order of name.

    It passes over hidden files, reports, other projects, and the files in `referred_to`.
    """
    found, taken = Contents(), {path.resolve() for path in referred_to}
    for count, path in enumerate(_files(folder)):
        if count == _MOST_FILES:
            raise UsageError(
                f"{folder}: holds over {_MOST_FILES:,} files. Give the folder of one job's logs."
            )
        if path.resolve() not in taken and not _repeats_another(path):
            (found.logs if kind_of(path) == "log" else found.others).append(path)
    return found


def kind_of(path: Path, name: Path | None = None) -> Kind:
    """What a file is, by its name and its start. In doubt it is a log, so that none is missed.

    `name` stands in for the file's own.
    """
    name, head = name or path, _head(path)
    suffix = name.suffix.lower()
    if head.startswith(MAGIC):
        return "log"
    for kind, suffixes in _BY_SUFFIX.items():
        if suffix in suffixes.split():
            return kind
    if _SITES.fullmatch(name.stem):
        return "sites"
    if suffix in (".json", ".kml", ".kmz") and _is_area(path, head):
        return "area"
    if suffix == ".json" and re.match(rb'\{\s*"schema"', head):  # a result
        return "other"
    return "other" if suffix in (".txt", "") and _is_prose(head) else "log"


def nearness(path: Path, chosen: Collection[Path]) -> int:
    """The depth of the deepest of those chosen that is the file or holds it; 0 if there is none."""
    real, others = path.resolve(), (each.resolve() for each in chosen)
    return max((len(each.parts) for each in others if real.is_relative_to(each)), default=0)


def with_tracks(logs: Sequence[Path]) -> tuple[dict[Path, Path | None], list[Path]]:
    """Each file of levels with its GPS file, and the GPS files that serve none.

    A GPS file goes with the file of the same name, or if it is the only one left, with every
    other file that is not a capture log.
    """
    tracks = [path for path in logs if not _is_capture(path) and _is_track(path)]
    named = {path.with_suffix(""): path for path in tracks}
    paired = {path: named.get(path.with_suffix("")) for path in logs if path not in tracks}
    spare = [path for path in tracks if path not in paired.values()]
    wanting = [path for path, gps in paired.items() if gps is None and not _is_capture(path)]
    if len(spare) == 1 and wanting:
        return paired | dict.fromkeys(wanting, spare[0]), []
    return paired, spare


def _files(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise error  # a folder that cannot be listed may hold drives

    for at, folders, names in os.walk(folder, onerror=refuse):
        here = Path(at)
        folders[:] = sorted(n for n in folders if _is_shown(n) and not (here / n / NAME).exists())
        for name in sorted(set(names) - _of_report(here, names) - {NAME}):
            if _is_shown(name) and (here / name).is_file():
                yield here / name


def _is_shown(name: str) -> bool:
    """Not hidden, nor Excel's lock file, nor a system's own."""
    systems = ("thumbs.db", "desktop.ini", "__macosx", "system volume information")
    return not name.startswith((".", "~$", "$")) and name.lower() not in systems


def _of_report(folder: Path, names: Collection[str]) -> set[str]:
    """Those that are a report's own, if the folder has one. Logs may lie beside it."""
    if _PAGE not in names or not (linked := _LINKED.search(_head(folder / _PAGE))):
        return set()
    own = {_PAGE, *map(unquote, linked[1].decode(errors="replace").split())}
    own |= {name for name in names if REPORT_STEMS.fullmatch(Path(name).stem)}
    return {name for name in own if not _is_capture(folder / name)}


def _repeats_another(path: Path) -> bool:
    """A SigMF recording is two files, and that of `capture --keep-iq` repeats its log."""
    if path.suffix == ".sigmf-data" and path.with_suffix(".sigmf-meta").exists():
        return True
    return path.suffix == ".sigmf-meta" and _is_capture(path.with_suffix(".log"))


def _is_capture(path: Path) -> bool:
    return _head(path).startswith(MAGIC)


def _is_track(path: Path) -> bool:
    with suppress(TetrafadeError):  # reading it will say what is wrong
        return is_gps_alone(path)
    return False


def _is_area(path: Path, head: bytes) -> bool:
    from tetrafade.formats.areas import read_area

    if b"Polygon" in head or head.startswith(b"PK"):
        with suppress(TetrafadeError):
            return bool(read_area(path)) and b"Track>" not in head and head.count(b"<Point") < 20
    return False


def _is_prose(head: bytes) -> bool:
    """Even a serial log has a digit in every twenty characters; notes have far fewer."""
    text = head.replace(b"\0", b"")
    return len(re.findall(rb"\d", text)) * 20 <= len(text) and not re.search(rb"[+$][A-Z]{3}", text)


def _head(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(_HEAD_BYTES)
    return b""
