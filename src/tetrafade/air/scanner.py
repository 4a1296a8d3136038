"""Finds, measures and names every TETRA carrier in a stream of IQ samples.

    scanner = Scanner(2.4e6, 390.0125e6)
    for samples in stream:
        use(scanner.feed(samples))
    use(scanner.finish())
    scanner.carriers()

It works in fixed steps of about 0.2 s, so its findings do not depend on how the stream is cut up.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tetrafade._errors import UsageError
from tetrafade.air._channel import Channel, decibels
from tetrafade.air._channelizer import WIDTH_HZ, Channelizer, Power, Step, Tuner
from tetrafade.air._roster import Roster
from tetrafade.air._spectrum import Spectrum
from tetrafade.air.faults import gain
from tetrafade.air.faults.ghosts import Company
from tetrafade.air.faults.lost import Jump, Losses
from tetrafade.air.faults.overload import overloads
from tetrafade.air.faults.sending import SendingWatch
from tetrafade.air.findings import Break, Carrier, Findings
from tetrafade.air.passband import Passband
from tetrafade.air.samples import Pairs
from tetrafade.stats.arrays.threads import available, side_by_side

INTERVAL_S = 1e-3
RATES_HZ = 22_000.0, 90e6
_WIDE_HZ = 500e3, 20e6  # time is worth saving, and memory is not yet dear
_WHOLE_BAND_HZ = 5e6  # with so many carriers, the cost of starting each one's step tells
_INTERVALS_S = 1e-4, 0.1
_CHANNELS_A_THREAD, _MOST_THREADS = 6, 4
_TURN_STEPS = 3  # it may take so many to find a carrier at its new place


class Scanner:
    """Measures the carriers in one stream of samples.

    With `listed_hz` it measures those frequencies, TETRA or not, as carriers 0, 1, ... and no
    others. Without, it numbers each TETRA carrier as it is found, and lets go of one that has been
    absent for ten seconds until it is back. `centre_hz` is 0 if it is unknown.

    Set `decoding` to False to save time. The levels go on; nothing is named, and nothing new found.
    Unless `prompt`, a wide band is worked in longer steps, which saves up to a third of the time,
    and on several cores; ask for its carriers only once it has finished. The `passband` limits the
    search, and its droop is made good.
    """

    def __init__(
        self,
        rate_hz: float,
        centre_hz: float,
        listed_hz: Sequence[float] | None = None,
        interval_s: float = INTERVAL_S,
        prompt: bool = True,
        passband: Passband | None = None,
    ) -> None:
        if not RATES_HZ[0] <= rate_hz < RATES_HZ[1]:
            raise UsageError(
                f"A rate of {rate_hz:,.0f} samples per second cannot be scanned: it must be from "
                "22,000, which just holds a TETRA carrier, to 90 million. Check --iq-rate."
            )
        if not _INTERVALS_S[0] <= interval_s <= _INTERVALS_S[1]:
            raise UsageError("For TETRA carriers, give an --iq-average from 0.0002 to 0.2 s.")
        self.rate_hz, self.centre_hz, self.interval_s = rate_hz, centre_hz, interval_s
        self.decoding = True
        wide = _WIDE_HZ[0] <= rate_hz < _WIDE_HZ[1]
        passband, ample = passband or Passband(), wide and not prompt
        self._threads = min(available(), _MOST_THREADS) if ample else 1
        self._ample = ample
        self._working: Callable[[], Findings] | None = None
        groups = 2 if not ample else 4 if rate_hz < _WHOLE_BAND_HZ else 8
        self._band = Channelizer(rate_hz, interval_s, groups, ahead=ample)
        self._spectrum = Spectrum(
            self._band.cells_hz, rate_hz, passband, anywhere=listed_hz is not None
        )
        self._roster = Roster(self._band, passband, centre_hz, listed_hz)
        self._gain = gain.GainWatch(interval_s)
        self._sending, self._company = SendingWatch(interval_s), Company()
        self._odd: Pairs = np.empty(0, np.float32)  # a value that waits for its pair
        self._losses = Losses(rate_hz)
        self._probes: list[Tuner] = []
        self._steps, self._look_every = 0, 2 if wide and prompt else 1

    @property
    def position(self) -> int:
        """The samples fed and skipped so far."""
        return self._band.position

    @property
    def swapped(self) -> bool:
        """Whether I and Q are swapped. The carriers' frequencies allow for it."""
        return self._roster.swapped

    @property
    def hears_tetra(self) -> bool:
        return any(each.is_tetra for each in self._roster.numbered)

    @property
    def dc_db(self) -> float | None:
        """The power of the receiver's DC spike, if it has one. Its steady part is taken out."""
        return decibels(power) if (power := self._spectrum.dc_power) else None

    @property
    def noise_db(self) -> float | None:
        """The noise in one channel, as the empty parts of the band show it."""
        return decibels(noise * WIDTH_HZ) if (noise := self._spectrum.noise_density) else None

    def feed(self, samples: Pairs) -> Findings:
        """Scans any number of whole samples, which are finite and have full scale at 1."""
        found = Findings()
        while len(samples):
            if len(self._odd):
                samples, self._odd = np.concatenate([self._odd, samples]), self._odd[:0]
            if len(samples) == 1:
                self._odd = samples.copy()
                break
            samples, step = self._band.take(samples)
            if step is not None:
                self._hand_on(step, found)
        return found

    def _hand_on(self, step: Step, found: Findings) -> None:
        """Works a step. A wide band's is worked while the next is taken in, and reported then."""
        self._take_back(found)
        if self._threads > 1:
            pool = ThreadPoolExecutor(1)
            self._working = pool.submit(copy_context().run, self._work, step).result
            pool.shutdown(wait=False)
        else:
            self._working = partial(self._work, step)  # so that cores change no finding
        if not self._ample:
            self._take_back(found)

    def _take_back(self, found: Findings) -> None:
        working, self._working = self._working, None
        if working is None:
            return
        found.extend(worked := working())
        # A byte too many or too few in a pipe pairs each Q with the next I. One more mends it.
        for swap in [each for each in worked.breaks if each.kind == "swapped"]:
            self._odd = np.zeros(1, np.float32)
            stop = self.position + self._band.block_samples
            found.breaks[found.breaks.index(swap)] = replace(swap, stop_sample=stop)

    def skip(self, samples: int) -> Findings:
        """Notes a gap of that many samples; 0 is one of unknown length."""
        found, first = self.finish(), self.position
        self._band.restart(first + samples)
        found.breaks.append(Break("gap", first, self.position, size=samples / self.rate_hz))
        return found

    def finish(self) -> Findings:
        """Scans the samples still held. Any that follow are not joined to them."""
        found = Findings()
        self._take_back(found)
        while (step := self._band.flush()) is not None:
            found.extend(self._work(step))
        channels = self._roster.open
        found.breaks += self._losses.settle(math.inf, (each.slots.count for each in channels))
        for channel in channels:
            jumps = channel.stop(self.position)
            found.extend(self._roster.release(channel))
            if channel.number is not None:
                self._losses.add(self.position, channel.number, jumps)
        found.breaks += self._losses.settle(math.inf, [])
        self._band.restart(self.position)
        self._gain.restart()
        self._sending.restart()
        self._probes = []
        return found

    def carriers(self) -> dict[int, Carrier]:
        """Each carrier so far, by its number."""
        found = self._roster.carriers(self._spectrum)
        return {
            number: replace(each, suspect=why)
            if not each.suspect and (why := self._company.suspect(number, found))
            else each
            for number, each in found.items()
        }

    def others(self) -> list[Carrier]:
        """The signals so far that are not TETRA."""
        found = []
        taken_hz = [each.offset_hz for each in self._roster.numbered]
        for offset_hz, width_hz, power in self._spectrum.others(taken_hz):
            level_db, noise_db = decibels(power), decibels(self._spectrum.noise_density * width_hz)
            freq_hz = round(self._roster.true_hz(offset_hz), -2)
            snr_db, width_hz = round(level_db - noise_db, 2), round(width_hz, -2)
            found.append(
                Carrier(freq_hz, None, level_db, snr_db, noise_db=noise_db, width_hz=width_hz)
            )
        return found

    def _work(self, step: Step) -> Findings:
        band, spectrum, found = self._band, self._spectrum, Findings()
        band.worked_position = step.position
        share = (step.stop_sample - step.first_sample) / self.rate_hz / band.step_s
        # The abrupt end of a part-filled step smears its spectrum.
        self._steps += 1
        if (step.whole and self._steps % self._look_every == 0) or not spectrum.looks:
            spectrum.look(band.density(step), step.mean / share, band.step_s * share)
            if self.decoding:
                found.breaks += self._roster.revise(step, spectrum.candidates_hz())
            self._place_probes()
        if spectrum.dc_power:
            step.remove_mean()
        powers: dict[Channel, Power] = {}
        channels = self._roster.open
        for channel, (power, jumps) in zip(channels, self._read(channels, step), strict=True):
            found.extend(self._roster.release(channel))
            if channel.number is not None:
                powers[channel] = power
                self._losses.add(step.stop_sample, channel.number, jumps)
        if not self.decoding:
            self._roster.excuse(step)
        found.breaks += self._losses.settle(step.stop_sample, (c.slots.count for c in channels))
        found.breaks += self._faults(step, powers)
        return found

    def _read(self, channels: list[Channel], step: Step) -> list[tuple[Power, list[Jump]]]:
        threads = max(min(self._threads, len(channels) // _CHANNELS_A_THREAD), 1)
        return side_by_side(lambda each: each.read(step, self.decoding), channels, threads)

    def _faults(self, step: Step, powers: dict[Channel, Power]) -> list[Break]:
        """What went wrong in the receiver during this step."""
        clipped = overloads(
            step.clipped, step.first_sample, step.stop_sample, self._band.block_samples
        )
        since = step.first_sample - self._band.block_samples * 4  # the receiver's own delay
        self._company.add(
            {each.number or 0: power.total for each, power in powers.items()},
            [each.number or 0 for each in powers if each.slots.heard_sample > since],
            bool(clipped),
        )
        probes = {each: each.read(step) for each in self._probes}
        return [
            *clipped,
            *self._gain_steps(step, powers, probes),
            *self._terminals(step, powers, probes),
            *self._swaps(step, since),
        ]

    def _terminals(
        self, step: Step, powers: dict[Channel, Power], probes: dict[Tuner, Power]
    ) -> list[Break]:
        steady = all(each.slots.idle.continuous for each in powers)
        carriers = sorted((c for c in powers if c.is_tetra), key=lambda c: -powers[c].total)
        levels_db = {key: power.plain_db for key, power in (*powers.items(), *probes.items())}
        rhythm = self._sending.look(
            *(step.first_reading + len(step.starts), levels_db, carriers),
            list(probes) if steady and carriers else [],  # a converter's noise can follow a carrier
            decibels(self._spectrum.floor * WIDTH_HZ),
        )
        if rhythm is None or (rhythm.silences and not steady):
            return []
        first, stop = round(rhythm.first_s * self.rate_hz), round(rhythm.stop_s * self.rate_hz)
        for each in carriers:
            each.slots.idle.excuse(stop + round(self._band.step_s * self.rate_hz))
        return [Break("sending", first, stop, size=round(rhythm.lasts_s, 5))]

    def _swaps(self, step: Step, since: int) -> list[Break]:
        if (turned := self._roster.turned_sample(self._spectrum, since)) is None:
            return []
        first = round(turned - _TURN_STEPS * self._band.step_s * self.rate_hz)
        return [Break("swapped", max(first, 0), step.stop_sample)]

    def _place_probes(self) -> None:
        taken_hz = [each.tuner.offset_hz for each in self._roster.open]
        quiet = (self._spectrum.is_quiet(p.offset_hz, p.width_hz, taken_hz) for p in self._probes)
        if not self._probes or not all(quiet):
            self._probes = [Tuner(self._band, *at) for at in self._spectrum.quiet_places(taken_hz)]

    def _gain_steps(
        self, step: Step, powers: Mapping[Any, Power], probes: Mapping[Any, Power]
    ) -> list[Break]:
        width_hz = self._probes[0].width_hz if self._probes else 0.0
        noises = [self._spectrum.floor * WIDTH_HZ]
        if not probes or width_hz < WIDTH_HZ / 2:  # the floor may then be a carrier's own slope
            noises += [each.noise(self._spectrum) for each in self._roster.open[:1]]
        breaks = []
        for reading, size_db in self._gain.steps(step, powers, probes, width_hz, min(noises)):
            ends = (reading + np.array([-1, 1]) * gain.MARGIN) * self.interval_s * self.rate_hz
            breaks.append(Break("gain", round(ends[0]), round(ends[1]), size=round(size_db, 1)))
        return breaks
