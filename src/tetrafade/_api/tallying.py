"""Chooses between the plain analysis and a scanner's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from tetrafade.analysis import route
from tetrafade.analysis.carriers.route import tally_scan, with_carriers
from tetrafade.analysis.chainage import with_chainage
from tetrafade.analysis.fading.window_stats import Work
from tetrafade.analysis.instrument.observed import observe
from tetrafade.analysis.instrument.pacing import shows_no_travel
from tetrafade.analysis.overview import overview
from tetrafade.analysis.result import Result
from tetrafade.analysis.route import DriveTallies
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive
from tetrafade.drive.scanner.scan import BestServer
from tetrafade.drive.stretches import Stretches


def tally_drive(drive: Drive, stretches: Stretches, settings: Settings, work: Work) -> DriveTallies:
    """Tallies a whole file, as standing still if its GPS shows no travel."""
    if shows_no_travel(drive, stretches):
        settings = replace(settings, still=True)
    if not isinstance(drive, BestServer):
        return route.tally_drive(drive, stretches, settings, work)
    tallies = tally_scan(drive, drive.scan, settings, replace(work, overview_of=0))
    if not work.overview_of:
        return tallies
    shown = overview(observe(drive, stretches, settings), settings, work.overview_of)
    return replace(tallies, overview=shown)


def assemble(
    drives: Sequence[DriveTallies], settings: Settings, checksums: Mapping[str, str] | None = None
) -> Result:
    result = route.assemble(drives, settings, checksums)
    if chainages := {
        d.name: log.chainage for d in drives for log in d.read_logs[:1] if log.chainage
    }:
        result = with_chainage(result, chainages)
    if all(type(each) is DriveTallies for each in drives):
        return result
    return with_carriers(result, drives, settings)
