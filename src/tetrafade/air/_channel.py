"""One frequency that the scanner listens to: on trial at first, and a carrier once it is proved."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tetrafade.air._channelizer import Channelizer, Power, Step, Tuner
from tetrafade.air._slots import Slots
from tetrafade.air._spectrum import Spectrum
from tetrafade.air.faults.lost import Jump
from tetrafade.air.findings import STEPS_PER_DB, Bursts, Carrier, Findings, Levels
from tetrafade.air.passband import Passband
from tetrafade.air.tetra import SYMBOL_HZ

_PROOF = 4  # clear bursts
_HELD_STEPS = 16  # of levels, while on trial
_NARROW_BAND_HZ = 100e3


@dataclass
class _Mean:
    total: float = 0.0
    count: int = 0

    def add(self, total: float, count: int) -> None:
        self.total += total
        self.count += count

    @property
    def value(self) -> float:
        return self.total / max(self.count, 1)


class Channel:
    """Its levels are given as they would be at the band's centre, where the filter is known."""

    def __init__(
        self,
        band: Channelizer,
        passband: Passband,
        offset_hz: float,
        listed_hz: float | None = None,
    ) -> None:
        self._band, self._passband = band, passband
        self.listed_hz = listed_hz
        self.number: int | None = None
        self.slots = Slots(band)
        self.open(offset_hz)
        self._power, self._heard_power, self._offset = _Mean(), _Mean(), _Mean()

    def open(self, offset_hz: float) -> None:
        self.tuner = Tuner(self._band, offset_hz)
        self._droop_db = self._passband.droop_db(offset_hz)
        self.is_open = True
        self.present_sample = self._band.worked_position
        self._clear_before = self.slots.clear
        self._held = Findings()

    @property
    def proved(self) -> bool:
        """Whether it has been shown to be TETRA since it was last opened."""
        return self.slots.clear >= self._clear_before + _PROOF

    @property
    def is_tetra(self) -> bool:
        return self.slots.clear >= _PROOF

    @property
    def offset_hz(self) -> float:
        """Its mean measured offset from the band's centre."""
        return self._offset.value if self.is_tetra else self.tuner.offset_hz

    @property
    def strength(self) -> float:
        return self.slots.burst_power / max(self.slots.clear, 1)

    def unheard_s(self, sample: int) -> float:
        return (sample - self.slots.heard_sample) / self._band.rate_hz

    def read(self, step: Step, decoding: bool) -> tuple[Power, list[Jump]]:
        power = self.tuner.read(step, decoding)
        if len(power.steps):
            levels = Levels(0, power.first, power.steps)
            self._held.levels = [*self._held.levels[-_HELD_STEPS:], levels]
        errors_hz: list[float] = []
        if power.samples is None:
            jumps = self.slots.stop(step.first_sample, self._held)
        else:
            errors_hz, jumps = self.slots.feed(
                power.samples, step.first_sample, step.stop_sample, self._held
            )
        if errors_hz:
            error_hz, tuned_hz = sum(errors_hz) / len(errors_hz), self.tuner.offset_hz
            heard_hz = self._band.tuned_hz(tuned_hz) + error_hz
            self._offset.add(heard_hz * len(errors_hz), len(errors_hz))
            self._heard_power.add(power.total, len(power.steps))
            self.tuner.offset_hz += (heard_hz - tuned_hz) * min(len(errors_hz) / 10, 0.6)
        self._power.add(power.total, len(power.steps))
        return power, jumps

    def stop(self, sample: int) -> list[Jump]:
        self.tuner = Tuner(self._band, self.tuner.offset_hz)
        return self.slots.stop(sample, self._held)

    def release(self) -> Findings:
        """Hands over its findings, under its carrier number. A channel on trial gives none."""
        number, held = self.number, self._held
        if number is None or not (self.proved or self.listed_hz):
            return Findings()
        self._held = Findings()
        lift = np.int16(round(STEPS_PER_DB * self._droop_db))
        return Findings(
            [Levels(number, each.first, each.steps + lift) for each in held.levels],
            [
                Bursts(number, b.sample, b.good, b.sinr_db, b.bit_errors, b.cause)
                for b in held.bursts
            ],
            [replace(each, carrier=number) for each in held.namings],
            [replace(each, carrier=number) for each in held.breaks],
        )

    def noise(self, spectrum: Spectrum) -> float:
        """The noise power in the channel: from empty spectrum, or failing that from the symbols.

        The symbols' estimate includes interference and the transmitter's own faults, which weigh
        least in a fade.
        """
        density = spectrum.noise_density
        if self.is_tetra and (least := self.slots.noises.quantile(0.3)) is not None:
            own = 1.12 * least / SYMBOL_HZ  # the factor undoes the quantile's bias
            # What is far quieter than the symbols may have been filtered away, noise and all.
            empty = [each for each in spectrum.beside(self.offset_hz) if own / 5 < each < own]
            if self._band.rate_hz < _NARROW_BAND_HZ or min(empty, default=0) > 4 * density:
                density = max(empty, default=own)
            elif own < 0.6 * density:
                density = own
        return density * self._band.noise_width_hz(self.offset_hz)

    def summary(
        self, freq_hz: float, error_hz: float, announced: bool, spectrum: Spectrum
    ) -> Carrier:
        slots, tetra, cell = self.slots, self.is_tetra, self.slots.cell
        power = (self._heard_power if tetra else self._power).value
        power = power if slots.idle.continuous else self.strength
        lift = 10 ** (self._droop_db / 10)
        level_db = decibels(power * lift) if power else None
        noise = self.noise(spectrum)
        if self._droop_db > 0.1:  # the tuner's noise droops too, but the converter's does not
            noise *= min(max(lift * spectrum.noise_shape(self.offset_hz), 1), lift)
        noise_db = decibels(noise)
        return Carrier(
            *(freq_hz, round(error_hz, 1) if tetra else None, level_db),
            None if level_db is None else round(level_db - noise_db, 2),
            **(vars(cell) if cell else {}),
            bsch_good=slots.good,
            bsch_seen=slots.seen,
            noise_db=noise_db,
            tetra=tetra,
            announced=announced,
            continuous=slots.idle.continuous if tetra else None,
        )


def decibels(power: float) -> float:
    return round(10 * math.log10(max(power, 1e-19)), 2)
