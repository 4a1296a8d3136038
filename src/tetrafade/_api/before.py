"""Finds the files that `--before` names."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from tetrafade._errors import UsageError

# What lies beside recordings and is none: plans, outlines, notes, and the samples of a SigMF pair.
_OTHER_FILES = (
    ".geojson .html .jpeg .jpg .mbtiles .md .pdf .png .svg .toml .docx .sigmf-data .db .ini"
)


def before_files(given: Sequence[Path], taken: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """The recordings, and the files that were passed over. A folder stands for the files directly
    in it, less any that are `taken` for something else."""
    others = {path.resolve() for path in taken}
    found: list[Path] = []
    passed: list[Path] = []
    for path in given:
        if not path.is_dir():
            found.append(path)
            continue
        files = sorted(each for each in path.iterdir() if each.is_file() and each.name[0] != ".")
        files = [each for each in files if each.resolve() not in others]
        own = [each for each in files if each.suffix.lower() not in _OTHER_FILES.split()]
        if not own:
            raise UsageError(
                f"{path}: holds no recording for --before. Give the files, or the folder that they "
                "are directly in."
            )
        found += own
        passed += [each for each in files if each not in own and each.suffix != ".sigmf-data"]
    return list(dict.fromkeys(found)), passed
