"""A software radio's records in the capture log. docs/capture-log.md is the specification."""

import base64
import json
import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any, cast, get_args

import numpy as np
from numpy.typing import NDArray

from tetrafade.air.findings import Break, BreakKind, Bursts, Carrier, Cell, Findings, Levels, Naming

READINGS, NOTE = b"S<", b"S!"
DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RuntimeError)
_MOST_SAMPLES = 1 << 48
_MOST_BYTES = 40_000  # of a record before packing, which then fits a line however it packs
_COUNTS = np.dtype("<u2")
_RUN = np.dtype([("carrier", "<u2"), ("count", "<u2"), ("first", "<i8")])
_BURST = np.dtype([("sample", "<i8"), ("good", "?"), ("sinr_db", "<f2"), ("bit_errors", "u1")])
_STEP = np.dtype("<u2")
_CAUSE = np.dtype("u1")
_SPELLS = ("overload", "sending", "swapped")  # under a word of their own, which 0.2.0 ignores


def encode(found: Findings) -> Iterator[tuple[bytes, bytes]]:
    """Encodes findings as records, each a channel and its data.

    Breaks come first, so that a kill never leaves levels without a break that was known.
    """
    for each in found.breaks:
        words = (each.kind, each.first_sample, each.stop_sample, each.carrier, each.size)
        word = "spell" if each.kind in _SPELLS else "break"
        yield NOTE, " ".join([word, *("-" if w is None else str(w) for w in words)]).encode()
    for naming in found.namings:
        yield NOTE, b"cell %d %d %b" % (naming.carrier, naming.sample, _json(asdict(naming.cell)))
    batch, size_bytes = Findings(), 0
    pieces: list[Levels | Bursts] = [*found.levels, *found.bursts]
    for piece in pieces:
        burst_bytes = _BURST.itemsize + _CAUSE.itemsize
        more = piece.steps.nbytes if isinstance(piece, Levels) else burst_bytes * len(piece.good)
        if size_bytes + more > _MOST_BYTES:
            yield READINGS, _packed(batch.levels, batch.bursts)
            batch, size_bytes = Findings(), 0
        size_bytes += more + _RUN.itemsize
        if isinstance(piece, Levels):
            batch.levels.append(piece)
        else:
            batch.bursts.append(piece)
    if size_bytes:
        yield READINGS, _packed(batch.levels, batch.bursts)


def encode_carrier(number: int, carrier: Carrier) -> bytes:
    return b"carrier %d %b" % (number, _json(asdict(carrier)))


def _json(table: Mapping[str, Any]) -> bytes:
    known = {key: value for key, value in table.items() if value is not None}
    return json.dumps(known, separators=(",", ":"), default=lambda value: value.item()).encode()


def _packed(levels: Sequence[Levels], bursts: Sequence[Bursts]) -> bytes:
    runs = [(each.carrier, len(each.steps), each.first) for each in levels]
    runs += [(each.carrier, len(each.good), 0) for each in bursts]
    steps = np.concatenate([np.zeros(1, np.int16), *(each.steps for each in levels)])
    changes = np.diff(steps).astype(np.int16)
    table = np.zeros(sum(len(each.good) for each in bursts), _BURST)
    for name in (_BURST.names or ()) if bursts else ():
        table[name] = np.concatenate([getattr(each, name) for each in bursts])
    table["sample"] = np.diff(table["sample"], prepend=0)
    parts = (
        np.array([len(levels), len(bursts)], _COUNTS),
        np.array(runs, _RUN),
        ((changes << 1) ^ (changes >> 15)).astype(_STEP),  # small of either sign stays small
        table,
        np.concatenate([np.empty(0, _CAUSE), *(each.cause for each in bursts)]),
    )
    # All first bytes, then all second bytes and so on: like beside like packs far better.
    planes = [part.view(np.uint8).reshape(-1, part.itemsize).T.tobytes() for part in parts]
    packer = zlib.compressobj()
    return base64.b64encode(b"".join(map(packer.compress, planes)) + packer.flush())


def inflated(data: bytes) -> bytes:
    """Decompresses a record of readings to its tables. Raises one of DAMAGE."""
    try:
        unpacker = zlib.decompressobj()
        raw = unpacker.decompress(base64.b64decode(data), 1 << 17)
    except zlib.error as error:
        raise ValueError(error) from error
    if not unpacker.eof:  # only there is the checksum
        raise ValueError("cut short")
    return raw


def decode_readings(data: bytes) -> Findings:
    """Decodes one record of readings.

    Raises one of DAMAGE. A whole log takes the quicker way of `sdr_records.unpack`.
    """
    raw = np.frombuffer(inflated(data), np.uint8)

    def take(count: int, kind: np.dtype[Any]) -> NDArray[Any]:
        nonlocal raw
        planes, raw = raw[: count * kind.itemsize], raw[count * kind.itemsize :]
        return planes.reshape(kind.itemsize, count).T.copy().view(kind)[:, 0]

    of_levels, of_bursts = take(2, _COUNTS).tolist()
    runs = take(of_levels + of_bursts, _RUN).tolist()
    folded = take(sum(run[1] for run in runs[:of_levels]), _STEP)
    steps = np.cumsum((folded >> 1) ^ -(folded & 1), dtype=np.uint16).view(np.int16)
    table = take(sum(run[1] for run in runs[of_levels:]), _BURST)
    cause = take(len(table), _CAUSE) if len(raw) >= len(table) else np.zeros(len(table), _CAUSE)
    columns: tuple[Any, ...] = (
        *(np.cumsum(table["sample"]), table["good"], table["sinr_db"]),
        *(table["bit_errors"], cause),
    )
    found, at = Findings(), 0
    for carrier, count, first in runs[:of_levels]:
        found.levels.append(Levels(carrier, first, steps[at : (at := at + count)]))
    at = 0
    for carrier, count, _ in runs[of_levels:]:
        own = slice(at, at := at + count)
        found.bursts.append(Bursts(carrier, *(column[own] for column in columns)))
    return found


def sample(text: str) -> int:
    if abs(count := int(text)) > _MOST_SAMPLES:
        raise ValueError(text)
    return max(count, 0)  # a margin, or a burst's beginning, may lie before the first


def seconds(text: str) -> float:
    if not abs(value := float(text)) < 1e9:
        raise ValueError(text)
    return value


def decode_break(text: str) -> Break:
    kind, first, stop, carrier, size = text.split()
    if kind not in get_args(BreakKind):
        raise ValueError(kind)
    number = None if carrier == "-" else int(carrier)
    return Break(cast(BreakKind, kind), sample(first), sample(stop), number, seconds(size))


def decode_naming(text: str) -> Naming:
    number, since, table = text.split(" ", 2)
    return Naming(int(number), sample(since), Cell(**_known(table, Cell)))


def decode_carrier(text: str) -> tuple[int, Carrier]:
    number, table = text.split(" ", 1)
    return int(number), Carrier(**_known(table, Carrier))


def _known(text: str, kind: type[Cell | Carrier]) -> dict[str, Any]:
    """Reads the JSON fields of a record.

    Keys that a later release adds are ignored. Every value but `suspect` is a number or a truth.
    """
    table = json.loads(text)
    known = {field.name: table[field.name] for field in fields(kind) if field.name in table}
    numbers = [value for name, value in known.items() if name != "suspect"]
    if not all(map(math.isfinite, numbers)) or not known.get("suspect", "none").isalpha():
        raise ValueError(text)
    return known
