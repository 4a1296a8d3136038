"""Follows one carrier's slots: who sends it, how well it is heard, and whether it keeps time."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tetrafade._native import iq_receiver
from tetrafade.air._channelizer import Channelizer
from tetrafade.air._spectrum import Spread
from tetrafade.air.faults.idle import IdleSlots
from tetrafade.air.faults.lost import Jump, SlotCount
from tetrafade.air.findings import Bursts, Cell, Findings, Naming
from tetrafade.air.samples import Pairs
from tetrafade.air.tetra import SLOT_S, SYMBOL_HZ, pulse_gain

_SYNC = 2
_CLEAR = 0.75  # the score of a burst that noise cannot mimic
_BSCH_MIDDLE_S, _BSCH_END_S = 77 / SYMBOL_HZ, 126 / SYMBOL_HZ
_USUAL_SLOTS = 70
_DRAIN_S = 0.07  # of silence, to push the last slots through the receiver


class Slot(NamedTuple):
    """One slot, as the compiled receiver reports it."""

    sample: float  # of its start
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
    cause: float  # what spoiled a synchronisation burst


class Slots:
    """Decodes one carrier's slots.

    Its findings are for carrier 0, until the scanner numbers them.
    """

    def __init__(self, band: Channelizer) -> None:
        self._band = band
        self.cell: Cell | None = None
        self.count = SlotCount(band.rate_hz)
        self.clear = self.good = self.seen = 0  # bursts; then BSCH
        self.mirrored = False
        self.turned_sample = 0.0  # since when its bursts have been that way round
        self.since_turned = 0  # clear bursts
        self.latest_power = 0.0  # of the last step's clear bursts
        self._usual_power = 0.0  # of every slot, over about a second
        self.idle = IdleSlots(band)
        self.heard_sample = -math.inf
        self.burst_power = 0.0  # summed over the clear bursts
        self.noises = Spread()
        self._receiver: iq_receiver.Receiver | None = None
        self._origin = 0
        self._identity = self._candidate = self._candidate_sample = -1
        self._sysinfo: tuple[float, float] | None = None
        self._sharing = 0.0
        self._overheard = False  # the last BSCH was such a cell's, and so is any SYSINFO

    def feed(
        self, samples: Pairs, first_sample: int, stop_sample: int, found: Findings
    ) -> tuple[list[float], list[Jump]]:
        """Decodes samples. Gives each clear burst's tuning error, and any jumps in slot count."""
        band = self._band
        if self._receiver is None:
            per_symbol = band.narrow_hz / SYMBOL_HZ
            self._receiver = iq_receiver.Receiver(per_symbol, _matched_filter(band.narrow_hz))
            self._origin = first_sample
            self.idle.start(first_sample)
        rows = self._receiver.feed(samples)
        rows[:, 0] = np.rint(self._origin + rows[:, 0] * band.thinning)
        rows = rows[rows[:, 0] + _BSCH_END_S * band.rate_hz <= stop_sample]
        slots, jumps = list(map(Slot._make, rows.tolist())), []
        if slots:
            weight = min(len(slots) / _USUAL_SLOTS, 1) if self._usual_power else 1
            power = sum([slot.power for slot in slots]) / len(slots)
            self._usual_power += weight * (power - self._usual_power)
        for slot in slots:
            at, clear = int(slot.sample), slot.score > _CLEAR
            if clear:
                self.count.hear(at, slot.jumped > 0)
            if slot.identity >= 0:
                jumps += self._read_sync(slot, at, found)
            if slot.main_carrier_hz >= 0 and not self._overheard:
                self._read_sysinfo(slot, at, found)
            if clear or slot.due:
                self.idle.hear(at, found)
            else:
                self.idle.miss(at, slot.dropped > 0, found)
        if due := [slot for slot in slots if slot.due]:
            self.seen += sum(slot.kind == _SYNC or slot.identity >= 0 for slot in due)
            found.bursts.append(_bursts(due, band.rate_hz))
        if not (heard := [slot for slot in slots if slot.score > _CLEAR]):
            return [], jumps
        self._hear(heard, stop_sample - SLOT_S * band.rate_hz)
        return [slot.turn * (SYMBOL_HZ / math.tau) for slot in heard], jumps

    def stop(self, sample: int, found: Findings) -> list[Jump]:
        """Ends the stream at `sample`. Any samples that follow are a new one."""
        jumps: list[Jump] = []
        if self._receiver is not None:
            ticks = math.ceil(_DRAIN_S * self._band.narrow_hz / iq_receiver.TICK)
            jumps = self.feed(
                np.zeros(2 * iq_receiver.TICK * ticks, np.float32), sample, sample, found
            )[1]
            self.idle.miss(sample, False, found)
        self._receiver = None
        self.count.forget()
        return jumps

    def _hear(self, heard: list[Slot], whole_before: float) -> None:
        self.clear += len(heard)
        self.heard_sample, mirrored = heard[-1].sample, heard[-1].mirrored
        alike = [slot for slot in heard if slot.mirrored == mirrored]
        if bool(mirrored) != self.mirrored or not self.since_turned:
            self.mirrored, self.turned_sample, self.since_turned = mirrored > 0, alike[0].sample, 0
        self.since_turned += len(alike)
        self.latest_power = sum([slot.power for slot in alike]) / len(alike)
        self.burst_power += sum([slot.power for slot in heard])
        # Nearer the noise than this, the estimate is too low.
        noises = [s.noise for s in heard if s.power > 6 * s.noise and s.sample < whole_before]
        if noises:
            self.noises.add(sorted(noises)[len(noises) // 4])

    def _read_sync(self, slot: Slot, at: int, found: Findings) -> list[Jump]:
        self.good += 1
        identity = int(slot.identity)
        if identity != self._identity and self.cell and slot.power < self._usual_power / 2:
            # A weaker cell on the same frequency comes through in the fades of the stronger.
            self._overheard = True
            return []
        self._overheard = False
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
        """Takes the location area and main carrier from a SYSINFO block.

        The first is believed, as the cell's own identity unscrambled it. A change needs two.
        """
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


def _bursts(due: list[Slot], rate_hz: float) -> Bursts:
    return Bursts(
        0,
        np.array([slot.sample + _BSCH_MIDDLE_S * rate_hz for slot in due], np.int64),
        np.array([slot.identity >= 0 for slot in due]),
        np.array([10 * math.log10(min(1e6, max(0.1, slot.sinr))) for slot in due], np.float16),
        np.array([slot.bit_errors for slot in due], np.uint8),
        np.array([slot.cause for slot in due], np.uint8),
    )


@cache
def _matched_filter(narrow_hz: float) -> NDArray[np.float32]:
    taps = 8 * math.ceil(11.5 * narrow_hz / SYMBOL_HZ / 8)
    at_s = (
        np.arange(taps)
        - (taps // 2 - 1)
        - np.arange(iq_receiver.PHASES)[:, None] / iq_receiver.PHASES
    )
    hz = np.arange(50.0, 12_200, 100)
    pulse = np.cos(math.tau * at_s[..., None] / narrow_hz * hz) @ pulse_gain(hz) * 200 / narrow_hz
    return np.asarray(np.repeat(pulse, 2, axis=1), np.float32)
