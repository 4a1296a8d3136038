"""Chooses between the plain analysis and a scanner's."""

from collections.abc import Mapping, Sequence

from tetrafade.analysis import route
from tetrafade.analysis.carriers.route import tally_scan, with_carriers
from tetrafade.analysis.chainage import with_chainage
from tetrafade.analysis.fading.window_stats import Work
from tetrafade.analysis.instrument.observed import Observed
from tetrafade.analysis.overview import Overview
from tetrafade.analysis.result import Result
from tetrafade.analysis.route import DriveTallies
from tetrafade.analysis.settings import Settings
from tetrafade.drive.scanner.scan import BestServer


def tally_drive(seen: Observed, settings: Settings, work: Work) -> DriveTallies:
    if not isinstance(drive := seen.drive, BestServer):
        return route.tally_drive(seen, settings, work)
    return tally_scan(drive, drive.scan, settings, work)


def assemble(
    drives: Sequence[DriveTallies],
    settings: Settings,
    overviews: Sequence[Overview] = (),
    checksums: Mapping[str, str] | None = None,
) -> Result:
    result = route.assemble(drives, settings, overviews, checksums)
    if chainages := {
        d.name: log.chainage for d in drives for log in d.read_logs[:1] if log.chainage
    }:
        result = with_chainage(result, chainages)
    if all(type(each) is DriveTallies for each in drives):
        return result
    return with_carriers(result, drives, settings)
