"""Recognises the logs of drive-test tools that tetrafade does not read, and says what to do."""

import re

from tetrafade._errors import DataError
from tetrafade.formats.source import Source

_WANTED = "the time, the position and the serving cell's level"
# What each is, the program that exports it, and the sign in its first bytes.
_BY_CONTENT = (
    ("a Nemo measurement file", "Nemo Outdoor or Analyze", rb'(?m)^"?#(PRODUCT|FF|START)"?[,;]{2}'),
    ("a Nemo measurement file", "Nemo Outdoor or Analyze", rb"(?m)^CELLMEAS,\d\d:\d\d:\d\d"),
    ("a SCOUT trace of raw frames", "SCOUT", rb"(?m)^#UM,\d+,[BIE],"),
    ("an SQLite database", "the program that wrote it", rb"^SQLite format 3\0"),
)
# These have no public layout, so a file that is not text is known by its ending.
_BY_SUFFIX = (
    ("a Nemo measurement file", "Nemo Outdoor or Analyze", (".nmfs",)),
    ("a TEMS log", "TEMS Investigation or Discovery", (".trp",)),
    ("a ROMES measurement", "ROMES", (".rscmd",)),
    ("a QualiPoc measurement", "SmartAnalytics or NQDI", (".sqz",)),
    ("a Qualcomm diagnostic log", "QCAT", (".dlf", ".isf", ".qmdl")),
)


def refuse_if_foreign(source: Source) -> None:
    head, suffix = source.head[:16_384], source.path.suffix.lower()
    found = [each[:2] for each in _BY_CONTENT if re.search(each[2], head)]
    found += [each[:2] for each in _BY_SUFFIX if suffix in each[2] and b"\0" in head]
    if found:
        what, program = found[0]
        raise DataError(
            f"{source.path}: is {what}, which tetrafade does not read. Open it in {program}, "
            f"export {_WANTED} as CSV or Excel, and give that file."
        )
