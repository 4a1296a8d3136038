"""Follows one carrier's slots: who sends it, how well it is heard, and whether it keeps time."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tetrafade import _air
from tetrafade.air._channelizer import Channelizer
from tetrafade.air._idle import IdleSlots
from tetrafade.air._lost import Jump, SlotCount
from tetrafade.air._spectrum import Spread
from tetrafade.air.findings import Bursts, Cell, Findings, Naming
from tetrafade.air.samples import Pairs
from tetrafade.air.tetra import SLOT_S, SYMBOL_HZ, pulse_gain

_SYNC = 2
_CLEAR = 0.75  # the score of a burst that noise cannot mimic
_BSCH_MIDDLE_S, _BSCH_END_S = 77 / SYMBOL_HZ, 126 / SYMBOL_HZ
_DRAIN_S = 0.07  # of silence, to push the last slots through the receiver


class Slot(NamedTuple):
    """A row from the compiled receiver."""

    sample: float  # of its start, in the channel's samples
    symbol: float  # the same, counted in symbols
    kind: float  # 0 missed, 1 normal, 2 synchronisation
    score: float
    jumped: float  # it is not where the slot before would put it
    mirrored: float  # I and Q are swapped
    due: float  # a BSCH was heard, or is compulsory here
    dropped: float  # the power fell abruptly at its start
    turn: float  # the tuning error, in radians a symbol
    power: float
    noise: float
    sinr: float
    bit_errors: float
    identity: float  # -1 unless the BSCH was read; then the next two are set too
    slot: float
    sharing: float
    main_carrier_hz: float  # -1 unless SYSINFO was read
    location_area: float


class Slots:
    """Its findings are for carrier 0, until the scanner numbers them."""

    def __init__(self, band: Channelizer) -> None:
        self._band = band
        self.cell: Cell | None = None
        self.count = SlotCount(band.rate_hz)
        self.clear = self.good = self.seen = 0  # bursts; then BSCH
        self.mirrored = False
        self.idle = IdleSlots(band)
        self.heard_sample = -math.inf
        self.burst_power = 0.0  # summed over the clear bursts
        self.noises = Spread()
        self._receiver: _air.Receiver | None = None
        self._origin = 0
        self._identity = self._candidate = self._candidate_sample = -1
        self._sysinfo: tuple[float, float] | None = None
        self._sharing = 0.0

    def feed(
        self, samples: Pairs, first_sample: int, stop_sample: int, found: Findings
    ) -> tuple[list[float], list[Jump]]:
        """Gives the tuning error of each clear burst, and any jumps in the slot count."""
        band = self._band
        if self._receiver is None:
            per_symbol = band.narrow_hz / SYMBOL_HZ
            self._receiver = _air.Receiver(per_symbol, _matched_filter(band.narrow_hz))
            self._origin = first_sample
            self.idle.start(first_sample)
        errors_hz, jumps, bursts = [], [], []
        for slot in map(Slot._make, self._receiver.feed(samples).tolist()):
            at = self._origin + round(slot.sample * band.thinning)
            if at + _BSCH_END_S * band.rate_hz > stop_sample:
                break
            if slot.score > _CLEAR:
                errors_hz.append(slot.turn * SYMBOL_HZ / math.tau)
                self._hear(slot, at, whole=at + SLOT_S * band.rate_hz < stop_sample)
            if slot.identity >= 0:
                jumps += self._read_sync(slot, at, found)
            if slot.main_carrier_hz >= 0:
                self._read_sysinfo(slot, at, found)
            if slot.due:
                self.seen += slot.kind == _SYNC or slot.identity >= 0
                bursts.append((at, slot.identity >= 0, slot.sinr, slot.bit_errors))
            if slot.due or slot.score > _CLEAR:
                self.idle.hear(at, found)
            else:
                self.idle.miss(at, bool(slot.dropped), found)
        if bursts:
            sample, good, sinr, errors = np.array(bursts).T
            middle = np.rint(sample + _BSCH_MIDDLE_S * band.rate_hz).astype(np.int64)
            sinr_db = 10 * np.log10(np.clip(np.nan_to_num(sinr), 0.1, 1e6))
            found.bursts.append(
                Bursts(0, middle, good > 0, sinr_db.astype(np.float16), errors.astype(np.uint8))
            )
        return errors_hz, jumps

    def stop(self, sample: int, found: Findings) -> list[Jump]:
        """The samples end here, and any that follow are a new stream."""
        jumps: list[Jump] = []
        if self._receiver is not None:
            ticks = math.ceil(_DRAIN_S * self._band.narrow_hz / _air.TICK)
            jumps = self.feed(np.zeros(2 * _air.TICK * ticks, np.float32), sample, sample, found)[1]
            self.idle.miss(sample, False, found)
        self._receiver = None
        self.count.forget()
        return jumps

    def _hear(self, slot: Slot, at: int, whole: bool) -> None:
        self.clear += 1
        self.heard_sample, self.mirrored = at, bool(slot.mirrored)
        self.burst_power += slot.power
        self.count.hear(at, bool(slot.jumped))
        if whole and slot.power > 6 * slot.noise:  # nearer the noise, the estimate is too low
            self.noises.add(slot.noise)

    def _read_sync(self, slot: Slot, at: int, found: Findings) -> list[Jump]:
        self.good += 1
        identity = int(slot.identity)
        if identity == self._candidate != self._identity:  # two in a row agree
            self._identity = identity
            self.cell = Cell(identity >> 20, identity >> 6 & 0x3FFF, identity & 0x3F)
            self._name(self._candidate_sample, found)
        if identity != self._candidate:
            self._candidate, self._candidate_sample, self._sysinfo = identity, at, None
            self.count.forget()
        elif slot.sharing and self._sharing:
            self.idle.announced = True
        self._sharing = slot.sharing
        return self.count.check(at, int(slot.symbol), int(slot.slot))

    def _read_sysinfo(self, slot: Slot, at: int, found: Findings) -> None:
        """The cell's identity unscrambled it, so the first is believed. A change needs two."""
        heard, before = (slot.location_area, slot.main_carrier_hz), self._sysinfo
        self._sysinfo = heard
        if self.cell is not None and self._candidate == self._identity:
            known = (self.cell.location_area, self.cell.main_carrier_hz)
            if known == (None, None) or heard == before != known:
                self._name(at, found)

    def _name(self, at: int, found: Findings) -> None:
        if (cell := self.cell) is not None:
            if self._sysinfo is not None:
                area, main_hz = self._sysinfo
                cell = self.cell = Cell(cell.mcc, cell.mnc, cell.colour_code, int(area), main_hz)
            found.namings.append(Naming(0, at, cell))


@cache
def _matched_filter(narrow_hz: float) -> NDArray[np.float32]:
    taps = 8 * math.ceil(13 * narrow_hz / SYMBOL_HZ / 8)
    at_s = np.arange(taps) - (taps // 2 - 1) - np.arange(_air.PHASES)[:, None] / _air.PHASES
    hz = np.arange(50.0, 12_200, 100)
    pulse = np.cos(math.tau * at_s[..., None] / narrow_hz * hz) @ pulse_gain(hz) * 200 / narrow_hz
    return np.asarray(np.repeat(pulse, 2, axis=1), np.float32)
