"""The bits of a TETRA downlink: a cell's two system broadcasts, among random filling.

Each function takes and gives rows of bits, a row for each block or burst.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tetrafade._types import Ints, Mask
from tetrafade.air.findings import Cell
from tetrafade.air.tetra import CHANNEL_HZ, MULTIFRAME_SLOTS

Bits = NDArray[np.uint8]
_N, _P, _Q = "1101000011101001110100", "0111101001000011011110", "1011011100000110101101"
_Y = "11000001100111001110100111000001100111"
_TONE = "1" * 8 + "0" * 64 + "1" * 8
_ACCESS = "11000000000000"
_ACCESS_PARITY = 0x9B60 ^ 0x2DE0  # a word for each bit that is set
_SCRAMBLER_LAGS = (1, 2, 4, 5, 7, 8, 10, 11, 12, 16, 22, 23, 26, 32)
_OFFSETS_HZ = (0, 6250, -6250, 12_500)
_EIGHTHS = np.array([1, 3, -1, -3])  # of a circle, that bits 00, 01, 10 and 11 turn by
_BITS_OF_EIGHTHS = np.array([0, 0, 0, 1, 0, 3, 0, 2])


def bits_of(text: str) -> Bits:
    return np.frombuffer(text.encode(), np.uint8) - np.uint8(ord("0"))


def eighths(bits: Bits) -> Ints:
    """The turn of each symbol, in eighths of a circle."""
    return np.asarray(_EIGHTHS[2 * bits[..., ::2] + bits[..., 1::2]])


def _packed(*fields: tuple[ArrayLike, int]) -> Bits:
    """Packs values into rows of bits, each at its own width."""
    values = np.broadcast_arrays(*(np.atleast_1d(value) for value, _ in fields))
    shifts = (np.arange(width)[::-1] for _, width in fields)
    return np.hstack([v[:, None] >> s & 1 for v, s in zip(values, shifts, strict=True)]).astype(
        "u1"
    )


def sync_block(cell: Cell, slots: Ints, sharing: int = 0) -> Bits:
    """The BSCH's bits for each slot. `slots` count from the start of a hyperframe."""
    frame, multiframe = slots // 4 % 18 + 1, slots // MULTIFRAME_SLOTS % 60 + 1
    return _packed(
        *((1, 4), (cell.colour_code, 6), (slots % 4, 2), (frame, 5), (multiframe, 6)),
        *((sharing, 2), (0, 6), (cell.mcc, 10), (cell.mnc, 14), (0b10001, 5)),
    )


def sysinfo_block(cell: Cell, freq_hz: float) -> Bits:
    """The SYSINFO's bits. A cell that names no main carrier announces `freq_hz`."""
    main_hz = round((cell.main_carrier_hz or freq_hz) / 6250) * 6250
    offset = [each % CHANNEL_HZ for each in _OFFSETS_HZ].index(main_hz % CHANNEL_HZ)
    band, above_hz = divmod(main_hz - _OFFSETS_HZ[offset], 100_000_000)
    return _packed(
        *((8, 4), (above_hz // CHANNEL_HZ, 12), (band, 4), (offset, 2), (0, 6), (4, 3), (3, 4)),
        *((7, 4), (3, 4), (0, 17), (3, 2), (0, 20), (cell.location_area or 0, 14)),
        *((0xFFFF, 16), (0b110100100101, 12)),
    )


@cache
def _scrambling(mcc: int, mnc: int, colour_code: int) -> Bits:
    history = [1, 1, *_packed((mcc, 10), (mnc, 14), (colour_code, 6))[0, ::-1].tolist()]
    for _ in range(216):
        history.append(sum(history[-lag] for lag in _SCRAMBLER_LAGS) % 2)
    return np.array(history[32:], dtype=np.uint8)


def encode(blocks: Bits, cell: Cell | None = None) -> Bits:
    """Codes, interleaves and scrambles blocks. BSCH takes no cell; a half slot takes its own."""
    register = np.full(len(blocks), 0xFFFF)
    for bit in blocks.T:
        register = (register << 1 ^ (register >> 15 ^ bit) * 0x1021) & 0xFFFF
    padded = np.pad(np.hstack([blocks, _packed((~register, 16))]), ((0, 0), (4, 4)))
    now, d1, d2, d3, d4 = (padded[:, 4 - lag : padded.shape[1] - lag] for lag in range(5))
    g1, g2 = now ^ d1 ^ d4, now ^ d2 ^ d3 ^ d4
    coded = np.stack([g1[:, ::2], g2[:, ::2], g1[:, 1::2]], axis=2).reshape(len(blocks), -1)
    size = coded.shape[1]
    mixed = np.empty_like(coded)
    mixed[:, (101 if cell else 11) * np.arange(1, size + 1) % size] = coded
    code = _scrambling(cell.mcc, cell.mnc, cell.colour_code) if cell else _scrambling(0, 0, 0)
    return np.asarray(mixed ^ code[:size])


def _framed(cell: Cell, spans: tuple[int, int], *fields: Bits | str | slice) -> Bits:
    """Lays out bursts from their fields. A slice is those bits of the access assignment channel."""
    access = bits_of(f"{_ACCESS}{_ACCESS_PARITY:016b}")
    access = access ^ _scrambling(cell.mcc, cell.mnc, cell.colour_code)[:30]
    parts = [
        access[each]
        if isinstance(each, slice)
        else bits_of(each)
        if isinstance(each, str)
        else each
        for each in (_Q[10:], "00", *fields, "00", _Q[:10])
    ]
    rows = max(len(np.atleast_2d(each)) for each in parts)
    bits = np.hstack([np.broadcast_to(each, (rows, each.shape[-1])) for each in parts])
    turns = eighths(bits)
    for at, span in ((12, slice(7, spans[0])), (498, slice(spans[0], spans[1]))):
        bits[:, at : at + 2] = _packed((_BITS_OF_EIGHTHS[-turns[:, span].sum(1) % 8], 2))
    return bits


def sync_bursts(cell: Cell, bsch: Bits, block_2: Bits) -> Bits:
    return _framed(cell, (108, 249), _TONE, bsch, _Y, slice(30), block_2)


def multiframe(
    cell: Cell, freq_hz: float, number: int, extra: Mask, sharing: int, rng: np.random.Generator
) -> Bits:
    """One multiframe's 72 bursts. `extra` marks slots with a BSCH besides the compulsory one."""
    slots = number * MULTIFRAME_SLOTS + np.arange(MULTIFRAME_SLOTS)
    duty = np.where(slots // 4 % 18 == 17, (number % 60 + slots % 4 + 2) % 4, -1)
    sysinfo = _encoded_sysinfo(cell, freq_hz)
    first, second = rng.integers(0, 2, (2, MULTIFRAME_SLOTS, 216), dtype=np.uint8)
    second[duty == 1] = sysinfo
    training = np.where((duty == 1)[:, None], bits_of(_P), bits_of(_N))
    bursts = _framed(cell, (122, 249), first, slice(14), training, slice(14, 30), second)
    synced = extra | (duty == 3)
    bursts[synced] = sync_bursts(cell, encode(sync_block(cell, slots[synced], sharing)), sysinfo)
    return bursts


@cache
def _encoded_sysinfo(cell: Cell, freq_hz: float) -> Bits:
    return encode(sysinfo_block(cell, freq_hz), cell)
