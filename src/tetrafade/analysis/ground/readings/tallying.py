"""Fills a drive's `GroundTally`."""

import numpy as np

from tetrafade._types import Floats
from tetrafade.analysis.coverage.tally import LocalMeans
from tetrafade.analysis.ground.readings._handovers import clings, handovers
from tetrafade.analysis.ground.readings._locating import MEAN_S, Route
from tetrafade.analysis.ground.readings._stairs import flights
from tetrafade.analysis.ground.tally import Counted, GroundTally, Markers, no_rows
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive
from tetrafade.drive.stretches import Stretches
from tetrafade.stats.arrays.spans import Spans

_PACE_M = 5.0  # readings within so much road are counted at one place


def tally_ground(
    drive: Drive, stretches: Stretches, along_m: Floats, means: LocalMeans, settings: Settings
) -> GroundTally:
    route, walked = Route(drive, stretches, along_m, settings), drive.walked
    return GroundTally(
        _counted(route) if settings.rule == "readings" else no_rows(Counted),
        handovers(route),
        clings(route),
        _markers(route),
        flights(route, float(means.doubt_db.max(initial=0))),
        tuple(floor.name for floor in walked.walk.floors) if walked else (),
    )


def _counted(route: Route) -> Counted:
    """Every reading counts once, at a stop too. Those between floors belong to the stairs."""
    drive, breaks = route.drive, np.diff(route.along_m // _PACE_M) != 0
    kept = np.ones(len(drive), dtype=bool)
    if drive.walked is not None:
        kept, breaks = drive.walked.floor >= 0, breaks | (np.diff(drive.walked.floor) != 0)
    if drive.unmeasured is not None:
        kept &= ~drive.unmeasured
    breaks[[e.index - 1 for e in drive.events if 0 < e.index < len(drive)]] = True
    paces = Spans.runs(kept, breaks | route.gaps)
    return Counted(
        **route.located(paces.middle),
        readings=paces.sizes.astype(np.float64),
        passed=paces.reduce(np.add, drive.level_db >= route.least_db),
    )


def _markers(route: Route) -> Markers:
    drive = route.drive
    if not (events := [event for event in drive.events if event.kind == "marker"]):
        return no_rows(Markers)
    at = np.array([min(event.index, len(drive) - 1) for event in events])
    level_db = route.mean_db(route.about(at, MEAN_S / 2, MEAN_S / 2))
    return Markers(
        **route.located(at),
        name=np.array([event.name for event in events], dtype=object),
        level_db=np.where(np.isnan(drive.level_db[at]), np.nan, level_db),
    )
