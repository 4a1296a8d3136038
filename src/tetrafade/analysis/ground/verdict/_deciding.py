"""From what was found of one place to its verdict, and the reason for it in words."""

import math
from dataclasses import dataclass

import numpy as np

from tetrafade.analysis.ground.result import PlaceVerdict, Verdict
from tetrafade.analysis.settings import Settings

_ROUNDING = 1e-12  # so that 19 of 20 is 95 %
_SUREST = 0.999  # no sample shows that all is covered, so no bound is printed as 100 %


@dataclass(frozen=True, eq=False, repr=False)
class Share:
    """A covered share, and its bounds at the confidence. A plain count is its own bounds."""

    value: float
    low: float
    high: float

    @classmethod
    def counted(cls, passed: float, of: float) -> "Share":
        return cls(*[float(passed / of)] * 3)


@dataclass(frozen=True, eq=False, repr=False)
class Finding:
    of: str  # what the share is of, in words
    share: Share
    raised: Share  # were the meter to average in dB, and so read low
    unread: float = 0.0  # the share of it that was passed through but not measured
    off_scale: bool = False  # the meter cannot show the threshold
    count: str = ""  # like "47 of 50 tiles", under a plain rule
    remedy: str = ""  # for bounds that lie on both sides of the requirement
    smoothed: float = 0.0  # the share that may be covered only in a meter's long mean

    @property
    def lowest(self) -> float:
        """Whatever was not measured may be all uncovered."""
        return max(self.share.low - self.smoothed, 0) * (1 - self.unread)

    @property
    def highest(self) -> float:
        """A receiver clips on the best road, so it may also be all covered."""
        return self.raised.high * (1 - self.unread) + self.unread


def decide(name: str, found: Finding, settings: Settings) -> PlaceVerdict:
    verdict, reason = _verdict(found, settings)
    ends = np.array([found.lowest, found.highest])
    return PlaceVerdict(name, verdict, reason, found.share.value, ends)


def straddles(found: Finding, settings: Settings) -> bool:
    """Whether more driving is what the place needs."""
    return found.share.low < _required(settings) <= found.share.high and not found.off_scale


def _required(settings: Settings) -> float:
    return (settings.require or 0) / 100 - _ROUNDING


def _verdict(found: Finding, settings: Settings) -> tuple[Verdict, str]:
    share, required = found.share, _required(settings)
    sure, wanted = f"{settings.confidence:g} % confidence", f"{settings.require:g} %"
    counted = f"{found.count} are covered, or {down(share.value)}"
    low, highest = found.lowest, found.highest
    if found.raised.high < required <= highest:
        return "undecided", (
            f"What was measured would fail, but {_up(found.unread)} of the way was not measured, "
            f"and could bring the share up to {_up(highest)}. Measure those stretches again."
        )
    if highest < required:
        bound = f"With {sure}, at most {_up(highest)} of {found.of} is covered"
        return "fail", f"{counted if found.count else bound}, and {wanted} is required."
    if found.off_scale:
        return "undecided", (
            "The meter's scale does not reach the threshold, so no place is known to pass. "
            "Measure with one that does."
        )
    if low >= required:
        least = min(low, max(_SUREST, required))
        bound = f"With {sure}, at least {down(least)} of {found.of} is covered"
        return "pass", f"{counted if found.count else bound}, and {wanted} is required."
    if share.low - found.smoothed < required <= share.low:
        return "undecided", (
            f"As read it would pass, but a meter that averages for longer than the readings show "
            f"hides weak places, and the share could be {down(low)}. Give --meter-averaging."
        )
    if share.low >= required:
        return "undecided", (
            f"What was measured would pass, but {_up(found.unread)} of the way has no readings, "
            f"and could bring the share down to {down(low)}. "
            "Measure those stretches again."
        )
    if share.high < required or found.raised.low >= required:
        return "undecided", (
            f"As read, {down(share.value)} of {found.of} is covered; if the meter averages in dB, "
            f"it reads low, and {down(found.raised.value)} is. Give --meter-mean power|db to say "
            "which it does."
        )
    return "undecided", (
        f"With {sure}, from {down(low)} to {_up(highest)} of {found.of} is "
        f"covered, and {wanted} is required. {found.remedy}"
    )


def down(share: float) -> str:
    """In per cent, rounded down."""
    return f"{math.floor(share * 1000 + 1e-6) / 10:g} %"


def _up(share: float) -> str:
    return f"{math.ceil(share * 1000 - 1e-6) / 10:g} %"
