"""Reads logs that name every value on every line, such as tetra-cli's trace.

A line is a time stamp, and then fields like `signal: -75 dBm` or `rssi=-75`. The fields become a
table's columns, and get their roles as any others do.
"""

import re
from collections import Counter
from dataclasses import replace

from tetrafade._errors import DataError
from tetrafade.drive.recording import ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.reader import names_role, read_columns
from tetrafade.formats.tables.tetra_mess import without_date_slips

_NAME = re.compile(r"(?:^|(?<=[\s,;|\]\"]))([^\W\d]\w{0,30}(?: ?[(\[][^\s)\]]{1,8}[)\]])?) ?[:=]")
_STAMP = re.compile(r"\[([^\]]*\d[^\]]*)\]|((?:[A-Z][a-z]{2} +){0,2}\d[-+\d/.:, TZ]*(?:[AP]M)?)")
_TETRA_CLI = {"lat", "lon", "satellites", "signal"}
_MOST_FIELDS = 40


def recognise(source: Source, options: ReadOptions) -> bool:
    if any(name.isdecimal() for name in options.columns.values()):
        return False  # the user counts its words as columns
    lines = _lines(source.head[:16_384])[:100]
    levelled = [_has_level(_fields(line), options) for line in lines]
    # A table may have settings above it, or such text in one of its columns.
    tabular = any(re.match(r"[^:=]*[,;\t][^:=]*[,;\t][^:=]*$", line) for line in lines[:10])
    return 3 * sum(levelled) > len(lines) and any(levelled[-10:]) and not tabular


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "labelled lines")
    found = [_fields(line) for line in _lines(source.read_bytes())]
    placed = ("lat", "speed")
    rows = [
        row
        for row in found
        if _has_level(row, options) or any(names_role(r, name) for name in row for r in placed)
    ]
    read_log.skipped["other lines"] += len(found) - len(rows)
    counts = Counter(name for row in rows for name in row)
    columns = {n: [row.get(n, "") for row in rows] for n, _ in counts.most_common(_MOST_FIELDS)}
    if not columns.keys() >= _TETRA_CLI:
        return read_columns(columns, options, read_log)
    return _read_tetra_cli(columns, options, read_log)


def _read_tetra_cli(
    columns: dict[str, list[str]], options: ReadOptions, read_log: ReadLog
) -> Recording:
    """It writes 0 dBm when the radio gives no level. A level with no unit was cut short."""
    read_log.format = "tetra-cli trace"
    failed = columns["signal"].count("0 dBm")
    if failed == len(columns["signal"]):
        raise DataError(
            f"{read_log.path}: every level is 0 dBm, which tetra-cli writes when its query fails. "
            "`tetrafade probe` shows whether the radio answers."
        )
    columns["signal"] = [text * (text != "0 dBm" and "d" in text) for text in columns["signal"]]
    recording = read_columns(columns, replace(options, position="degrees"), read_log)
    if failed:
        read_log.skipped["rows with no level"] -= failed
        read_log.skipped["lines whose level query failed"] += failed
        read_log.assumed.append("0 dBm is a failed query, not a lack of service")
    readings, fixes = recording.readings, recording.fixes
    if readings is not None and readings.time_s is not None:
        readings = replace(readings, time_s=without_date_slips(readings.time_s, read_log))
        fixes = fixes and replace(fixes, time_s=without_date_slips(fixes.time_s, ReadLog("", "")))
    return replace(recording, readings=readings, fixes=fixes)


def _lines(data: bytes) -> list[str]:
    lines = data.replace(b"\0", b"").decode("utf-8", "replace").replace("−", "-").splitlines()
    return [line[:2000] for line in lines if line.strip(' \t,;"')]


def _fields(line: str) -> dict[str, str]:
    lead, *rest = _NAME.split(line)
    row = {name: value.strip(' \t,;|"') for name, value in zip(rest[::2], rest[1::2], strict=True)}
    if row and (stamp := _STAMP.match(lead.lstrip(' \t"'))):
        return {"stamp": (stamp[1] or stamp[2]).strip(" ,:-"), **row}
    return row


def _has_level(row: dict[str, str], options: ReadOptions) -> bool:
    stated = options.columns.get("level", "").casefold()
    return any(
        (names_role("level", name) or name.casefold() == stated) and re.match(r"-?\d", value)
        for name, value in row.items()
    )
