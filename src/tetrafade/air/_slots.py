"""Follows one carrier's slots: who sends it, how well it is heard, and whether it keeps time."""

import math
from functools import cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tetrafade._native import iq_receiver
from tetrafade._types import Floats, Mask
from tetrafade.air._channelizer import Channelizer
from tetrafade.air._spectrum import Spread
from tetrafade.air.faults.idle import IdleSlots
from tetrafade.air.faults.lost import Jump, SlotCount
from tetrafade.air.faults.rivals import Rivals
from tetrafade.air.findings import Bursts, Cell, Findings, Naming
from tetrafade.air.samples import Pairs
from tetrafade.air.tetra import SLOT_S, SYMBOL_HZ, pulse_gain

_SYNC = 2
_CLEAR = 0.75  # the score of a burst that noise cannot mimic
_BSCH_MIDDLE_S, _BSCH_END_S = 77 / SYMBOL_HZ, 126 / SYMBOL_HZ
_DRAIN_S = 0.07  # of silence, to push the last slots through the receiver
_Value = TypeVar("_Value")


class Slot(NamedTuple, Generic[_Value]):
    """One slot, as the compiled receiver reports it; or a column for each field of several."""

    sample: _Value  # of its start
    symbol: _Value  # the same, counted in symbols
    kind: _Value  # 0 missed, 1 normal, 2 synchronisation
    score: _Value
    jumped: _Value  # it is not where the slot before would put it
    mirrored: _Value  # I and Q are swapped
    due: _Value  # a BSCH was heard, or is compulsory here
    dropped: _Value  # the power fell abruptly at its start
    turn: _Value  # the tuning error, in radians a symbol
    power: _Value
    noise: _Value
    sinr: _Value
    bit_errors: _Value
    identity: _Value  # -1 unless the BSCH was read; then the next two are set too
    slot: _Value
    sharing: _Value
    main_carrier_hz: _Value  # -1 unless SYSINFO was read
    location_area: _Value
    cause: _Value  # what spoiled a synchronisation burst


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
        self._rivals = Rivals(band.rate_hz)
        self.idle = IdleSlots(band)
        self.heard_sample = -math.inf
        self.burst_power = 0.0  # summed over the clear bursts
        self.noises = Spread()
        self._receiver: iq_receiver.Receiver | None = None
        self._origin = 0
        self._identity = self._candidate = self._candidate_sample = -1
        self._sysinfo: tuple[float, float] | None = None
        self._sharing = 0.0
        self._overheard = False  # the last BSCH was a weaker cell's, and so is any SYSINFO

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
        if not len(rows):
            return [], []
        slots = Slot(*rows.T)  # a column of each
        self._rivals.follow(float(slots.power.sum()), len(rows))
        clear, due = slots.score > _CLEAR, slots.due > 0
        jumps = [] if self._follow_routine(slots, clear, due, found) else self._follow(rows, found)
        if len(own := rows[due]):
            bursts = Slot(*own.T)
            self.seen += int(np.count_nonzero((bursts.kind == _SYNC) | (bursts.identity >= 0)))
            found.bursts.append(_bursts(bursts, band.rate_hz))
        if not len(own := rows[clear]):
            return [], jumps
        self._hear(heard := Slot(*own.T), stop_sample - SLOT_S * band.rate_hz)
        return (heard.turn * (SYMBOL_HZ / math.tau)).tolist(), jumps

    def _follow(self, rows: Floats, found: Findings) -> list[Jump]:
        """Follows the slots one by one."""
        jumps: list[Jump] = []
        for row in rows.tolist():
            slot: Slot[float] = Slot(*row)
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
        return jumps

    def _follow_routine(self, slots: Slot[Floats], clear: Mask, due: Mask, found: Findings) -> bool:
        """Does as `_follow` would at a fifth of the cost, if the slots hold no news."""
        good, told = slots.identity >= 0, slots.main_carrier_hz >= 0
        known = self.cell and (self.cell.location_area, self.cell.main_carrier_hz)
        said = set(
            zip(
                slots.location_area[told].tolist(),
                slots.main_carrier_hz[told].tolist(),
                strict=True,
            )
        )
        if (
            self._overheard
            or self._sharing
            or self._candidate != self._identity
            or not said <= {known} == {self._sysinfo}
            or not set(slots.identity[good].tolist()) <= {self._identity}
            or np.count_nonzero(slots.jumped + slots.sharing)
            or not self.count.keeps_time(slots.symbol[good], slots.slot[good])
        ):
            return False
        samples = slots.sample.astype(np.int64).tolist()
        if len(at := np.flatnonzero(good)):
            self.good += len(at)
            power = float(slots.power[at].sum()) / len(at)
            self._rivals.hear(self._identity, power, samples[at[-1]], len(at))
            self.count.check(samples[at[-1]], int(slots.symbol[at[-1]]), int(slots.slot[at[-1]]))
        if len(at := np.flatnonzero(clear)):
            self.count.hear(samples[at[-1]], jumped=False)
        after = 0
        for missed in [*np.flatnonzero(~(clear | due)).tolist(), len(samples)]:
            if missed > after:
                self.idle.hear(samples[after], found, last_at=samples[missed - 1])
            if missed < len(samples):
                self.idle.miss(samples[missed], bool(slots.dropped[missed]), found)
            after = missed + 1
        return True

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

    def _hear(self, heard: Slot[Floats], whole_before: float) -> None:
        self.clear += len(heard.sample)
        self.heard_sample, mirrored = float(heard.sample[-1]), bool(heard.mirrored[-1])
        alike = heard.power[same := heard.mirrored == mirrored]
        if mirrored != self.mirrored or not self.since_turned:
            self.mirrored, self.since_turned = mirrored, 0
            self.turned_sample = float(heard.sample[same.argmax()])
        self.since_turned += len(alike)
        self.latest_power = float(alike.sum()) / len(alike)
        self.burst_power += float(heard.power.sum())
        # Nearer the noise than this, the estimate is too low.
        noises = heard.noise[(heard.power > 6 * heard.noise) & (heard.sample < whole_before)]
        if len(noises):
            self.noises.add(sorted(noises.tolist())[len(noises) // 4])

    def _read_sync(self, slot: Slot[float], at: int, found: Findings) -> list[Jump]:
        self.good += 1
        identity = int(slot.identity)
        self._rivals.hear(identity, slot.power, at)
        new = identity != self._identity and self.cell is not None
        self._overheard = self._rivals.is_weaker(identity)
        self._overheard |= new and self._rivals.in_a_fade(slot.power)
        if self._overheard:
            return []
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

    def _read_sysinfo(self, slot: Slot[float], at: int, found: Findings) -> None:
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


def _bursts(due: Slot[Floats], rate_hz: float) -> Bursts:
    return Bursts(
        0,
        (due.sample + _BSCH_MIDDLE_S * rate_hz).astype(np.int64),
        due.identity >= 0,
        (10 * np.log10(np.fmin(np.fmax(due.sinr, 0.1), 1e6))).astype(np.float16),
        *(due.bit_errors.astype(np.uint8), due.cause.astype(np.uint8)),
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
