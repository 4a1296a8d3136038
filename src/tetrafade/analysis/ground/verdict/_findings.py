"""What the rule in force finds of a set of roads, of a floor, and of a flight of stairs."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tetrafade._types import Floats, Ints
from tetrafade.analysis.coverage.share import covered_m, share_error
from tetrafade.analysis.coverage.tally import LocalMeans
from tetrafade.analysis.ground.places import Ground, Places
from tetrafade.analysis.ground.tally import Counted, Flights
from tetrafade.analysis.ground.verdict._deciding import Finding, Share
from tetrafade.analysis.ground.verdict._smoothing import smoothed_over
from tetrafade.analysis.ground.votes import in_area, votes
from tetrafade.analysis.settings import Settings
from tetrafade.stats.arrays import special

OUTDOORS = -1  # in place of a floor's sheet
_SAME_STAIRS_M = 6.0  # flights between the same floors that end this near are one
_MEASURE_AGAIN = (
    "The readings leave that much doubt. Poll faster, mend the worst holes, or agree on a plain "
    "count (--rule tiles)."
)


class Survey:
    """Each table of the ground, with the sheet that each row is judged on; 0 outside the area."""

    def __init__(self, ground: Ground, counted: Counted, settings: Settings) -> None:
        self.ground, self.counted, self._settings = ground, counted, settings
        self.voted = votes(ground, settings)
        self.voted_on = np.where(self.voted.on_floor, self.voted.zone, OUTDOORS)
        self.counted_on = self._judged_on(ground.locate(counted))
        self.means_on = self._judged_on(ground.places)

    def _judged_on(self, places: Places) -> Ints:
        sheet = np.where(places.on_floor, places.sheet, OUTDOORS)
        if self._settings.area is None:
            return sheet
        return sheet * in_area(self.ground.frame.tiles(places, self._settings), self._settings)

    def finding(self, sheet: int) -> Finding | None:
        """None where nothing was measured."""
        rows, voted = self.means_on == sheet, self.voted[self.voted_on == sheet]
        if not len(voted) or not (means := self.ground.once[rows]).tested_m.sum():
            return None
        unread_m, unread_tiles = self._unread(sheet)
        unread = unread_m / (unread_m + float(means.tested_m.sum()))
        off_scale = means.cannot_show(self._settings.thresholds_dbm[0])
        if self._settings.rule == "tiles":
            shares = (
                Share.counted(v.sum(), len(v)) for v in (voted.passed, voted.passed_if_raised)
            )
            unread = max(unread, unread_tiles / (unread_tiles + len(voted)))
            count = f"{voted.passed.sum():,} of {len(voted):,} tiles"
            return Finding("the tiles", next(shares), next(shares), unread, off_scale, count)
        if self._settings.rule == "readings":
            own = self.counted[self.counted_on == sheet]
            return _of_readings(own.passed.sum(), own.readings.sum(), unread, off_scale)
        share = raised = self._measured(means)
        if means.doubt_db.any():
            raised = self._measured(replace(means, mean_db=means.mean_db + means.doubt_db))
        of = "the road driven" if sheet == OUTDOORS else "the way walked"
        smoothed = smoothed_over(means, self._settings.thresholds_dbm[0])
        return Finding(of, share, raised, unread, off_scale, "", _MEASURE_AGAIN, smoothed)

    def _measured(self, means: LocalMeans) -> Share:
        """All of the ground in question was measured, so only the readings' own doubt is left."""
        threshold_dbm = self._settings.thresholds_dbm[0]
        share = min(covered_m(means, threshold_dbm) / float(means.tested_m.sum()), 1)
        sigmas = float(special.ndtri(self._settings.confidence / 100))
        reach = sigmas * share_error(means, threshold_dbm, share)
        return Share(share, max(share - reach, 0), min(share + reach, 1))

    @cached_property
    def _unmeasured(self) -> tuple[Places, Floats]:
        return self.ground.unmeasured()

    def _unread(self, sheet: int) -> tuple[float, int]:
        """The length that no pass measured, and the tiles that have no vote because of it."""
        places, length_m = self._unmeasured
        own = self._judged_on(places) == sheet
        if not own.any():
            return 0.0, 0
        tiles = self.ground.frame.tiles(places[own], self._settings)
        missing = np.setdiff1d(tiles.identity(), self.voted.identity())
        return float(length_m[own].sum()), len(missing)


def _of_readings(passed: float, of: float, unread: float, off_scale: bool) -> Finding | None:
    if not of:
        return None
    share, count = Share.counted(passed, of), f"{passed:,.0f} of {of:,.0f} readings"
    return Finding("the readings", share, share, unread, off_scale, count)


def stairways(flights: Flights) -> list[Flights]:
    """The flights of each stairway or lift between two floors, in the order first taken."""
    found, left = [], flights
    while len(left):
        same = (left.floor == left.floor[0]) & (left.other_floor == left.other_floor[0])
        same &= np.hypot(left.x_m - left.x_m[0], left.y_m - left.y_m[0]) <= _SAME_STAIRS_M
        found.append(left[same])
        left = left[~same]
    return found


def stairs_finding(flights: Flights, settings: Settings) -> Finding | None:
    """By time, as a plain count under every rule: stairs have no tiles and no length."""
    if not (tested_s := flights.tested_s.sum()):
        return None
    # A flight that was measured whole makes up for one that was not.
    unread = float((flights.unread_s / np.maximum(flights.unread_s + flights.tested_s, 1e-9)).min())
    if settings.rule == "readings":
        return _of_readings(flights.passed.sum(), flights.readings.sum(), unread, off_scale=False)
    covered_s, raised_s = flights.covered_s.sum(), flights.covered_if_raised_s.sum()
    share, raised = Share.counted(covered_s, tested_s), Share.counted(raised_s, tested_s)
    count = f"{covered_s:,.0f} of {tested_s:,.0f} seconds"
    return Finding("the time", share, raised, unread, count=count)
