"""Hands a file to the loader for its kind of table."""

import re
from dataclasses import replace

from tetrafade._errors import DataError
from tetrafade.drive.recording import ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw import _clean_csv
from tetrafade.formats.tables.raw._separators import check_line_lengths
from tetrafade.formats.tables.raw.table import RawTable

_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\x0c\x1a\x00"))
_BINARY = {
    b"PAR1": "Parquet",
    b"PK\x03\x04": "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"\x93NUMPY": "NumPy arrays",
    b"MATLAB 5.0": "MATLAB vectors",
    b"MATLAB 7.3": "MATLAB vectors",
}


def may_be_table(source: Source) -> bool:
    """Whether the file is text, or one of the binary kinds of table."""
    # Padding fills out a cell or a line, and so ends at a separator or begins at a line's end.
    head = re.sub(rb"(?<!\0)\0+(?=[\t\r\n,;|]|\Z)|(?<=\n)\0+", b"", source.head[:4096])
    controls = len(head) - len(head.translate(None, _CONTROLS))
    text = (
        bool(head)
        and controls <= 0.02 * len(head)
        and head.rstrip(b"\0").count(0) <= 0.2 * len(head)
    )
    # Quiet 8-bit samples lie around 128: no control codes, but no digits or line ends either.
    samples = len(head) > 200 and not head.isascii() and len(re.findall(rb"[\d\n]", head)) < 5
    return (text and not samples) or head.startswith(tuple(_BINARY))


def load_raw_table(source: Source, options: ReadOptions, read_log: ReadLog) -> RawTable:
    """Cuts a file into named columns, and notes its format in `read_log`."""
    if re.match(rb'\s*(\[\s*)?\{\s*"', source.head):
        raise DataError(
            f"{source.path}: is JSON, of which only tetra-mess's form is read, with one object on "
            "each line. Export it as CSV."
        )
    if re.match(rb"\s*<(\?xml|!DOCTYPE|html)", source.head):
        raise DataError(
            f"{source.path}: is XML or HTML, of which only GPX and KML are read. Export it as CSV."
        )
    if source.wide_encoding:  # already turned into UTF-8
        options = replace(options, encoding=None)
    # The other two loaders bring in polars, which takes longer than reading a small table.
    if kind := next((kind for mark, kind in _BINARY.items() if source.head.startswith(mark)), None):
        from tetrafade.formats.tables.raw import _binary

        zipped_arrays = re.match(rb"(?s)PK\x03\x04.{26}[^\0]{1,200}?\.npy", source.head)
        read_log.format = "NumPy arrays" if zipped_arrays else kind
        return _binary.load(source.read_bytes(), options, read_log)
    check_line_lengths(map(len, source.head.splitlines()), read_log)  # before all of it is read
    if raw_table := _clean_csv.load(source, options, read_log):
        return raw_table
    from tetrafade.formats.tables.raw import _text

    return _text.load(source.read_bytes(), options, read_log)
