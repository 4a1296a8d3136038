"""Decides which frequencies to listen to, as carriers come and go."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from tetrafade.air._channel import Channel
from tetrafade.air._channelizer import Channelizer, Step, Tuner
from tetrafade.air._raster import MOST_ERROR, nominal_hz, tuning_error
from tetrafade.air._spectrum import Spectrum
from tetrafade.air.faults.ghosts import folded_hz
from tetrafade.air.findings import Break, Carrier, Findings
from tetrafade.air.passband import Passband

_SAME_HZ = 5000.0  # channels lie at least 6.25 kHz apart
_OVERLAP_HZ = 20_000.0
_MOST_TRIALS = 64
_LOCKED_S, _TRIAL_S, _ABSENT_S = 1.0, 1.2, 10.0
_SETTLED_BURSTS, _TURNED_BURSTS = 70, 4
_WORST_IMAGE = 0.1  # of the carrier's power. A receiver's own mirror image is far fainter


class Roster:
    def __init__(
        self,
        band: Channelizer,
        passband: Passband,
        centre_hz: float,
        listed_hz: Sequence[float] | None,
    ) -> None:
        self._band, self._centre_hz = band, centre_hz
        self._channel = partial(Channel, band, passband)
        self._finds_all = listed_hz is None
        self.numbered = [self._channel(hz - centre_hz, hz) for hz in listed_hz or ()]
        for number, channel in enumerate(self.numbered):
            channel.number = number
        self._trials: list[Channel] = []
        self.swapped = False
        self._settled_sample: int | None = None  # since when `swapped` has been beyond doubt
        self._error: float | None = None

    @property
    def open(self) -> list[Channel]:
        return [each for each in self.numbered if each.is_open] + self._trials

    def true_hz(self, offset_hz: float) -> float:
        return self._heard_hz(offset_hz) / (1 + (self._error or 0))

    def _heard_hz(self, offset_hz: float) -> float:
        return self._centre_hz + (-offset_hz if self.swapped else offset_hz)

    def release(self, channel: Channel) -> Findings:
        if channel.number is None and channel.proved and self._finds_all:
            # A receiver makes a faint mirror image of each carrier, which decodes just as well.
            strongest = max(self.numbered + self._trials, key=lambda each: each.strength)
            unsure = self._settled_sample is None
            if channel.slots.mirrored != (strongest.slots.mirrored if unsure else self.swapped):
                return Findings()
            channel.number = len(self.numbered)
            self.numbered.append(channel)
            self._trials.remove(channel)
        return channel.release()

    def excuse(self, step: Step) -> None:
        """Drops the trials and keeps every carrier present, for a step that was not decoded."""
        self._trials = []
        for channel in self.numbered:
            channel.present_sample = step.stop_sample

    def revise(self, step: Step, candidates_hz: list[float]) -> list[Break]:
        was_swapped = self.swapped
        self._settle()
        now = step.first_sample
        breaks = self._turn_over(now) if self.swapped != was_swapped else []
        locked = [each for each in self.open if each.proved and each.unheard_s(now) < _LOCKED_S]
        if self._settled_sample is None and any(
            each.slots.since_turned >= _SETTLED_BURSTS and each.slots.mirrored == self.swapped
            for each in locked
        ):
            self._settled_sample = now
        in_order = sorted(locked, key=_tuned_hz)

        def about(offset_hz: float) -> list[Channel]:
            at = bisect(in_order, offset_hz, key=_tuned_hz)
            return in_order[max(at - 3, 0) : at + 3]

        for offset_hz in candidates_hz:
            owner = _nearest(about(offset_hz), offset_hz, _OVERLAP_HZ)
            if owner is None:
                owner = self._claim(offset_hz, [c for c in self.open if c not in locked])
                if owner is not None and owner.unheard_s(now) > _LOCKED_S:
                    breaks += self._move(owner, offset_hz, now)
            if owner is not None:
                owner.present_sample = step.stop_sample
        for channel in self.open:
            if channel.listed_hz and not channel.is_tetra and self._error is not None:
                if abs(channel.tuner.offset_hz - self._expected_hz(channel)) > _SAME_HZ:
                    breaks += self._move(channel, self._expected_hz(channel), now)
            elif not channel.listed_hz and self._is_gone(
                channel, about(_tuned_hz(channel)), locked, now
            ):
                channel.stop(now)
                channel.is_open = False
        self._trials = [each for each in self._trials if each.is_open]
        return breaks

    def turned_sample(self, spectrum: Spectrum, now: int) -> float | None:
        """When I and Q changed places, if they have just done so.

        A carrier then turns up the other way round, at its mirror image's place, and far too
        strong to be the image that every receiver makes.
        """
        if (settled := self._settled_sample) is None:
            return None
        turned = [
            each.slots.turned_sample
            for each in self.open
            if each.slots.mirrored != self.swapped
            and each.slots.since_turned >= _TURNED_BURSTS
            and each.slots.turned_sample > settled
            and each.slots.heard_sample > now
            and each.slots.latest_power > _WORST_IMAGE * spectrum.power_about(-_tuned_hz(each))
        ]
        if not turned:
            return None
        # The next step may already have been taken in, as it was.
        self._trials = []
        self._settled_sample = self._band.worked_position + round(
            self._band.step_s * self._band.rate_hz
        )
        return min(turned)

    def _move(self, channel: Channel, offset_hz: float, now: int) -> list[Break]:
        """Retunes a channel, and gives a break if it moved far.

        Only a listed carrier is moved far. It may have been reading its neighbour until now.
        """
        if abs(channel.tuner.offset_hz - offset_hz) <= _SAME_HZ:
            channel.tuner.offset_hz = offset_hz
            return []
        channel.tuner = Tuner(self._band, offset_hz)
        return [Break("retuned", 0, now, channel.number)] if now else []

    def _claim(self, offset_hz: float, unlocked: list[Channel]) -> Channel | None:
        """Finds or opens the channel that is to listen at that offset."""
        if self._finds_all:
            if owner := _nearest(unlocked, offset_hz, _SAME_HZ):
                return owner
            closed = [each for each in self.numbered if not each.is_open]
            if owner := _nearest(closed, offset_hz, _SAME_HZ):
                owner.open(offset_hz)
                return owner
        elif not self.numbered:
            return None
        else:
            owner = min(self.numbered, key=lambda c: abs(self._expected_hz(c) - offset_hz))
            if abs(self._expected_hz(owner) - offset_hz) < self._reach_hz(owner):
                return owner if owner in unlocked else None
            # The mirror images are tried too: I and Q may be swapped, or come to be.
            if all(
                abs(self._expected_hz(c) + offset_hz) > self._reach_hz(c) for c in self.numbered
            ):
                return None
            if owner := _nearest(self._trials, offset_hz, _SAME_HZ):
                return owner
        if len(self._trials) >= _MOST_TRIALS:
            return None
        self._trials.append(self._channel(offset_hz))
        return self._trials[-1]

    def _expected_hz(self, listed: Channel) -> float:
        if listed.is_tetra:
            return listed.tuner.offset_hz
        offset_hz = (listed.listed_hz or 0) * (1 + (self._error or 0)) - self._centre_hz
        return -offset_hz if self.swapped else offset_hz

    def _reach_hz(self, listed: Channel) -> float:
        if listed.is_tetra or self._error is not None:
            return _SAME_HZ
        # Any further, and it could take its neighbour for itself.
        return min(max(MOST_ERROR * (listed.listed_hz or 0) + 500, _SAME_HZ), 15_000)

    def _turn_over(self, now: int) -> list[Break]:
        """Retunes the listed carriers to their mirror images, once I and Q prove to be swapped."""
        breaks = []
        for number, old in enumerate(self.numbered):
            if old.listed_hz and abs(old.listed_hz - self._centre_hz) > _SAME_HZ:
                new = self.numbered[number] = self._channel(0.0, old.listed_hz)
                new.number = number
                new.open(self._expected_hz(new))
                breaks.append(Break("retuned", 0, now, number))
        return breaks

    def _is_gone(
        self, channel: Channel, near: list[Channel], locked: list[Channel], now: int
    ) -> bool:
        if channel.number is None and channel.proved:  # a mirror image has told what it can
            return True
        rivals = near
        if channel in locked:
            rivals = [each for each in near if locked.index(each) < locked.index(channel)]
        if _nearest(
            rivals, channel.tuner.offset_hz, _SAME_HZ if channel in locked else _OVERLAP_HZ
        ):
            return True
        absent_s = min(channel.unheard_s(now), (now - channel.present_sample) / self._band.rate_hz)
        return absent_s > (_ABSENT_S if channel.proved else _TRIAL_S)

    def _settle(self) -> None:
        heard = [each for each in self.numbered + self._trials if each.is_tetra]
        if heard and self._settled_sample is None:
            self.swapped = max(heard, key=lambda each: each.strength).slots.mirrored
        heard = [each for each in heard if each.slots.mirrored == self.swapped]
        if self._centre_hz:
            heard_hz = [self._heard_hz(each.offset_hz) for each in heard]
            error = tuning_error(heard_hz, [self._alias_hz(c) or _main_hz(c) for c in heard])
            self._error = self._error if error is None else error

    def _alias_hz(self, channel: Channel) -> float | None:
        """Where its cell's main carrier would fold into the band, if that is where it lies."""
        if not (main_hz := _main_hz(channel)) or not self._centre_hz:
            return None
        within_hz = MOST_ERROR * main_hz if self._error is None else _SAME_HZ / 2
        return folded_hz(self.true_hz(channel.offset_hz), main_hz, self._band.rate_hz, within_hz)

    def carriers(self, spectrum: Spectrum) -> dict[int, Carrier]:
        # Asking must not change what is found later.
        settled = self.swapped, self._error
        self._settle()
        found = {}
        for number, channel in enumerate(self.numbered):
            freq_hz = heard_hz = self._heard_hz(channel.offset_hz)
            announced = channel.is_tetra and self._error is not None
            alias_hz = self._alias_hz(channel)
            if channel.listed_hz and not announced:
                freq_hz = channel.listed_hz
            elif self._centre_hz:
                freq_hz = nominal_hz(heard_hz, alias_hz or _main_hz(channel), self._error)
            found[number] = channel.summary(freq_hz, heard_hz - freq_hz, announced, spectrum)
            if alias_hz:
                found[number] = replace(found[number], suspect="alias")
        self.swapped, self._error = settled
        return found


def _tuned_hz(channel: Channel) -> float:
    return channel.tuner.offset_hz


def _main_hz(channel: Channel) -> float | None:
    return channel.slots.cell.main_carrier_hz if channel.slots.cell else None


def _nearest(channels: list[Channel], offset_hz: float, within_hz: float) -> Channel | None:
    near = [each for each in channels if abs(each.tuner.offset_hz - offset_hz) < within_hz]
    return min(near, key=lambda each: abs(each.tuner.offset_hz - offset_hz), default=None)
