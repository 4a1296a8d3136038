"""The sweeps of rtl_power, and of hackrf_sweep, soapy_power and rx_power, which copy its layout.

A line is one hop of a sweep: date, time, lowest Hz, highest Hz, Hz a bin, samples, then the bins.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tetrafade._errors import DataError, UsageError
from tetrafade.drive.recording import ReadLog, Recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.reader import read_columns

_FIRST_BIN = 6
_CHANNEL_HZ = 25e3


class _Hop(NamedTuple):
    low_hz: float
    high_hz: float
    step_hz: float

    @property
    def bins(self) -> int:
        return round((self.high_hz - self.low_hz) / self.step_hz)


def recognise(source: Source, options: ReadOptions) -> bool:
    lines = source.head.splitlines()
    for number, line in enumerate(lines[:20], 1):
        cells = _cells(line)
        if (hop := _hop(cells)) and "level" not in options.columns:
            spare = len(cells) - _FIRST_BIN - hop.bins
            if abs(spare) <= 2 or (spare < 0 and number == len(lines) == 1):
                return True
    return False


def read(source: Source, options: ReadOptions) -> Recording:
    read_log = ReadLog(str(source.path), "rtl_power sweeps")
    hops: dict[_Hop, list[tuple[str, str, str]]] = {}
    places: dict[_Hop, tuple[int, float]] = {}
    freq_hz = options.freq_hz or 0.0
    for line in _whole_lines(source, read_log):
        if (hop := _hop(_cells(line[:200]))) is None:
            read_log.skipped["comment lines" if line[:1] == b"#" else "damaged lines"] += 1
            continue
        rows = hops.setdefault(hop, [])
        if hop.low_hz <= freq_hz <= hop.high_hz:
            cells = _cells(line)
            place = _FIRST_BIN + places.setdefault(hop, _bin(hop, len(cells), freq_hz))[0]
            if len(cells) >= _FIRST_BIN + hop.bins - 1 and place < len(cells):
                rows.append((cells[0], cells[1], cells[place]))
            else:
                read_log.skipped["lines cut short"] += 1
    hop = _best_hop(hops, freq_hz, read_log)
    bin_hz = places[hop][1]
    name = f"level in the {hop.step_hz / 1e3:.4g} kHz bin at {bin_hz / 1e6:.9g} MHz"
    read_log.skipped["lines of other hops"] += sum(map(len, hops.values())) - len(hops[hop])
    read_log.warnings.append(
        "A sweep's level is a mean over the time spent on its hop, which hides faster fades. "
        "--meter-averaging states that time."
    )
    if hop.step_hz > 2 * _CHANNEL_HZ:
        read_log.warnings.append(
            f"The bin is {hop.step_hz / 1e3:.4g} kHz wide, so it may hold other carriers too."
        )
    columns = dict(
        zip(("date", "time", name), map(list, zip(*hops[hop], strict=True)), strict=True)
    )
    stated = replace(options, columns={"level": name}, level_unit=options.level_unit or "db")
    return replace(read_columns(columns, stated, read_log), freq_hz=freq_hz)


def _whole_lines(source: Source, read_log: ReadLog) -> Iterator[bytes]:
    lines = source.read_bytes().splitlines(keepends=True)
    # A logger that was stopped may end within a number, which then has fewer decimals.
    ends = [len(line.strip().rpartition(b".")[2]) for line in lines[-2:]]
    if not lines[-1].endswith((b"\n", b"\r")) and ends[-1] != ends[0]:
        read_log.skipped["lines cut short"] += 1
        lines.pop()
    return (line for line in lines if line.strip(b' \t\r\n,;"'))


def _cells(line: bytes) -> list[str]:
    text = line.decode("utf-8", "replace").replace("−", "-").strip(" \t\r\n,;")
    separator = next((each for each in "\t;|" if each in text), ",")
    if '"' in text:
        text = re.sub(r'"([^",]*),(\d+)"', r"\1.\2", text).replace('"', "")
    return [cell.strip().replace(",", ".") for cell in text.split(separator)]


def _hop(cells: list[str]) -> _Hop | None:
    if len(cells) <= _FIRST_BIN or ":" not in cells[1]:
        return None
    try:
        hop = _Hop(*map(float, cells[2:5]))
    except ValueError:
        return None
    sound = 0 <= hop.low_hz < hop.high_hz < 1e12 and hop.high_hz > 1e4 and 1e-3 < hop.step_hz < 1e12
    return hop if sound and hop.bins else None


def _bin(hop: _Hop, cells: int, freq_hz: float) -> tuple[int, float]:
    """Which bin holds the frequency, and that bin's middle."""
    # rtl_power centres its first bin on the lowest frequency, and writes its last bin twice. The
    # others write each bin once, and begin the first at the lowest frequency.
    middle = 0.0 if cells - _FIRST_BIN > hop.bins > 1 else 0.5
    index = min(int((freq_hz - hop.low_hz) / hop.step_hz + 0.5 - middle), hop.bins - 1)
    return index, hop.low_hz + (index + middle) * hop.step_hz


def _best_hop(
    hops: dict[_Hop, list[tuple[str, str, str]]], freq_hz: float, read_log: ReadLog
) -> _Hop:
    """Where hops overlap, the one that has the frequency furthest from its edges."""
    most = max(map(len, hops.values()), default=0)
    if most:
        usual = [hop for hop, rows in hops.items() if 2 * len(rows) > most]
        return max(usual, key=lambda h: (min(freq_hz - h.low_hz, h.high_hz - freq_hz), h.low_hz))
    if not hops:
        raise DataError(f"{read_log.path}: holds no whole sweep{read_log.why()}. Check the file.")
    low_hz, high_hz = min(hop.low_hz for hop in hops), max(hop.high_hz for hop in hops)
    swept = f"{read_log.path}: holds sweeps from {low_hz / 1e6:.9g} to {high_hz / 1e6:.9g} MHz"
    if not freq_hz:
        raise UsageError(f"{swept}. Give --freq, the carrier to follow.")
    raise DataError(f"{swept}, with no bin at {freq_hz / 1e6:.9g} MHz. Choose a carrier in them.")
