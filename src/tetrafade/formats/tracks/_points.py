"""Makes a table of the points of a GPX or KML file, from the fields that each carries."""

import html
import re
from dataclasses import replace

from tetrafade.drive.recording import ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import too_large
from tetrafade.formats.tables.reader import names_role, read_columns

Row = dict[str, str]
_MOST_FIELDS = 200
_MOST_CELLS = 50_000_000
_FIELD = re.compile(r"([^\W\d][^:=\t]{0,40}?) *[:=\t][:\s]*(\S.*)")
_LEVEL = re.compile(r"(?i)(?<![\w.])-\d{2,3}(?:[.,]\d+)? ?dbm\b|^-\d{2,3}(?:\.\d+)?$")


def read_points(rows: list[Row], options: ReadOptions, read_log: ReadLog) -> Recording:
    """Reads the points as a table, whose fields get their roles as any columns do."""
    names = list(dict.fromkeys(name for row in rows for name in row))[:_MOST_FIELDS]
    if len(names) * len(rows) > _MOST_CELLS:
        raise too_large(read_log.path)
    columns = {name: [row.get(name, "") for row in rows] for name in names}
    return read_columns(columns, replace(options, position="degrees"), read_log)


def point_row(time: str | None, name: str, description: str, data: Row) -> Row:
    """Gathers a point's fields, but for its position, from its description and its `data`."""
    fields = _described(description) | data
    # The point's own position and stamp stand in for any that its fields repeat.
    row = {"time": time} if time else {}
    own = ("lat", "lon", *row)
    row |= {k: v for k, v in fields.items() if not any(names_role(role, k) for role in own)}
    if not any(names_role("level", each) for each in row):
        written = (_LEVEL.search(text) for text in (name, description))
        row |= next(({"level": found[0]} for found in written if found), {})
    return row


def _described(description: str) -> Row:
    """Fields written for people: `RSSI: -75` on a line each, or in the rows of an HTML table."""
    text = re.sub(r"(?i)</t[dh]>\s*<t[dh][^<>]*>", "\t", description[:20_000])
    text = re.sub(
        r"(?i)<(br|/?tr|/?p|/?li|/?div)\b[^<>]*>|[,;|] +(?=[^\W\d][\w ]{0,30}[:=])", "\n", text
    )
    lines = html.unescape(re.sub(r"<[^<>]*>", "", text)).splitlines()
    found = (_FIELD.fullmatch(line.strip()) for line in lines)
    return {match[1]: match[2] for match in found if match}
