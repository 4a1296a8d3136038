"""Ties a software radio's sample count to the capture's clock, and finds samples that were lost.

A sample's lag is when it arrived, less when its count says it was taken. Samples can be late but
never early, so the least lag nearby is the truest, and it moves only as fast as a crystal drifts.
A stall raises the lag for a while. A loss raises it for good.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from tetrafade._types import Floats
from tetrafade.air.findings import Break

_DRIFT = 150e-6  # the most by which the two clocks' rates may differ
_STEP_S = 0.025  # under half a block of rtl_tcp's, and above the jitter of the least lag
_SLACK_S = 0.1
_SPAN, _LOOK_BACK = 8, 500  # arrivals: two seconds, and two minutes
_SLOT_CYCLE_S = 60.0  # the cells' slot count repeats after a little more than this
_LASTING_S, _CONFIRMING = 0.5, 3
_WRONG_RATE, _JUDGED_OVER_S = 0.04, 2.0
_EARLIEST_S = 1.0  # a receiver starts a little before the log does

# Whether cells were decoded all the way between two samples, so that any loss would have shown.
Witness = Callable[[float, float], bool]


@dataclass
class SampleClock:
    rate_hz: float
    knots: list[Floats] = field(default_factory=list)  # for each run: samples, and their lags
    gaps: list[Break] = field(default_factory=list)  # losses that only the clock shows
    arrived_hz: float | None = None  # the rate at which samples came, if it is not the one asked
    is_live: bool = True  # false if they came faster than a receiver could have taken them
    behind_s: float = 0.0  # how late they had all become by the end

    def time_s(self, samples: Floats) -> Floats:
        return np.asarray(samples / self.rate_hz + np.interp(samples, *np.hstack(self.knots)))


def tie(
    rate_hz: float, arrivals: Floats, breaks: Sequence[Break], witness: Witness, settled: float
) -> SampleClock:
    """Fits the sample count to the capture's clock.

    A row of `arrivals` is a count of samples, and when the last of them had arrived. Nothing is yet
    held to be lost after sample `settled`.
    """
    clock, lost = SampleClock(rate_hz), [each for each in breaks if each.kind == "lost"]
    # Across a gap of unknown length the count says nothing, so each connection is tied alone.
    cuts = sorted({each.stop_sample for each in breaks if each.kind == "gap" and not each.size})
    for first, stop in pairwise([0, *cuts, np.inf]):
        own = arrivals[slice(*np.searchsorted(arrivals[:, 0], [first, stop], "right"))]
        if len(own):
            within = [each for each in lost if first <= each.stop_sample < stop]
            _Connection(clock, own, within).tie(first, witness, settled)
            if clock.knots[-1][0, -1] < stop < np.inf:  # its last samples came after the last note
                clock.knots.append(np.array([[stop], clock.knots[-1][1, -1:]]))
    return clock


class _Connection:
    def __init__(self, clock: SampleClock, arrivals: Floats, lost: list[Break]) -> None:
        self._clock = clock
        self._samples, self._arrived_s = arrivals.T
        self._taken_s = self._samples / clock.rate_hz
        self._lag_s = self._arrived_s - self._taken_s
        self._measured: list[Break] = []
        self._unmeasured: list[Break] = []
        for each in sorted(lost, key=lambda each: each.stop_sample):
            self._allow_for(each)

    def _allow_for(self, loss: Break) -> None:
        """Corrects the lags for a loss that the slot count measured, if they leave room."""
        at = int(np.searchsorted(self._samples, loss.stop_sample))
        before_s, after_s = self._lag_s[max(at - _LOOK_BACK, 0) : at], self._lag_s[at:][:_LOOK_BACK]
        room_s = after_s.min() - before_s.min() if len(before_s) and len(after_s) else 0.0
        if 0 < loss.size < room_s + _SLACK_S:
            self._lag_s[at:] -= loss.size
            self._measured.append(loss)
        else:
            self._unmeasured.append(loss)

    def tie(self, first_sample: float, witness: Witness, settled: float) -> None:
        coming_s = _least_to_come(self._lag_s, self._taken_s)
        clock, ratio = self._clock, self._rate_ratio(coming_s)
        if ratio != 1:
            clock.arrived_hz = ratio * clock.rate_hz
        # If the first sample would date from before the connection, a file is being poured in.
        opened_s = clock.time_s(clock.knots[-1][0, -1:])[0] if clock.knots else 0.0
        if ratio > 1 and coming_s[0] + first_sample / clock.rate_hz < opened_s - _EARLIEST_S:
            clock.is_live = False
            self._add_run(first_sample, slice(None), np.full(len(coming_s), self._lag_s[0]))
            return
        last = min(settled, self._samples[-1] - _LASTING_S * self._clock.rate_hz)
        begin = 0
        for before, after, lost_s in _steps(self._lag_s, coming_s, self._taken_s):
            first, stop = self._samples[before], self._samples[after]
            doubted = any(b.first_sample < stop and first < b.stop_sample for b in self._unmeasured)
            if stop > last or (lost_s < _SLOT_CYCLE_S and not doubted and witness(first, stop)):
                continue  # merely late
            # The loss lies somewhere among the late samples, so none of them can be placed.
            if before >= begin:
                self._add_run(first_sample, slice(begin, before + 1))
            else:  # it runs on from the last
                first, lost_s = clock.gaps[-1].first_sample, lost_s + clock.gaps.pop().size
            clock.gaps.append(Break("gap", int(first), int(stop), size=lost_s))
            begin, first_sample = after, stop - 1
        self._add_run(first_sample, slice(begin, None))
        promptest_s = self._arrived_s[-_SPAN:] - clock.time_s(self._samples[-_SPAN:])
        clock.behind_s = float(promptest_s.min())

    def _rate_ratio(self, coming_s: Floats) -> float:
        """The arrival rate over the rate asked; 1 unless overall and most spans differ."""
        apart, span_s = min(len(coming_s) // 2, _SPAN), float(np.ptp(self._taken_s))
        if not apart or max(span_s, np.ptp(self._arrived_s)) < _JUDGED_OVER_S:
            return 1.0
        took_s = np.median(self._arrived_s[apart:] - self._arrived_s[:-apart])
        ratio = np.median(self._taken_s[apart:] - self._taken_s[:-apart]) / max(took_s, 1e-6)
        fast = ratio > 1 + _WRONG_RATE and self._lag_s[0] - coming_s[0] > _WRONG_RATE * span_s
        slow = ratio < 1 - _WRONG_RATE and coming_s[-1] - coming_s[0] > _WRONG_RATE * span_s
        return float(ratio) if fast or slow else 1.0

    def _add_run(self, first_sample: float, rows: slice, lag_s: Floats | None = None) -> None:
        samples, taken_s = self._samples[rows], self._taken_s[rows]
        if lag_s is None:
            so_far_s = _least_to_come(self._lag_s[rows][::-1], -taken_s[::-1])[::-1]
            lag_s = np.minimum(so_far_s, _least_to_come(self._lag_s[rows], taken_s))
        ends = np.array([each.stop_sample for each in self._measured], np.float64)
        knots = np.concatenate([[first_sample + 0.5], samples, ends - 1, ends])
        knots = np.unique(knots[(knots > first_sample) & (knots <= samples[-1])])
        lost_s = np.cumsum([0.0, *(each.size for each in self._measured)])
        lags_s = np.interp(knots, samples, lag_s) + lost_s[np.searchsorted(ends, knots, "right")]
        if self._clock.knots:  # time never runs back
            lags_s += max(self._clock.knots[-1][1, -1] - lags_s[0], 0)
        self._clock.knots.append(np.array([knots, lags_s]))


def _least_to_come(lag_s: Floats, taken_s: Floats) -> Floats:
    """At each arrival, the most that the true lag can be, given this and all later ones."""
    tilt_s = _DRIFT * taken_s
    return np.asarray(np.minimum.accumulate((lag_s + tilt_s)[::-1])[::-1] - tilt_s)


def _steps(lag_s: Floats, coming_s: Floats, taken_s: Floats) -> list[tuple[int, int, float]]:
    """Finds each lasting rise in lag: a prompt arrival before, one surely after, and its size."""
    prompt = np.flatnonzero(lag_s - coming_s < _STEP_S / 2)
    least_s, drifts_s = coming_s[prompt].tolist(), (_DRIFT * np.diff(taken_s[prompt])).tolist()
    found, usual_s = [], least_s[0]
    for k, (now_s, drift_s) in enumerate(zip(least_s[1:], drifts_s, strict=True)):
        usual_s += drift_s
        if now_s - usual_s > _STEP_S:
            # An arrival from before the loss may chance to be late by just as much.
            after = prompt[min(k + _CONFIRMING, len(prompt) - 1)]
            found.append((int(prompt[k]), int(after), now_s - usual_s))
            usual_s = now_s
        usual_s = min(usual_s, now_s)
    return found
