"""All that is kept of a drive once its readings are gone. Tallies of any drives merge."""

from collections.abc import Sequence
from dataclasses import dataclass

from tetrafade.analysis.coverage.tally import CoverageTally
from tetrafade.analysis.fading.tally import FadingTally
from tetrafade.analysis.ground.tally import GroundTally
from tetrafade.analysis.still.tally import StillTally
from tetrafade.drive.recording import Instrument


@dataclass(frozen=True, eq=False, repr=False)
class Tally:
    fading: FadingTally
    coverage: CoverageTally
    ground: GroundTally
    still: StillTally | None  # only for a receiver that stood still
    instruments: tuple[Instrument, ...]


def merge(tallies: Sequence[Tally]) -> Tally:
    """Adds tallies up. Time at a fixed place is no road, so beside a drive it is left out."""
    tallies = [each for each in tallies if each.still is None] or tallies
    if len(tallies) == 1:
        return tallies[0]
    return Tally(
        FadingTally.merge([t.fading for t in tallies]),
        CoverageTally.merge([t.coverage for t in tallies]),
        GroundTally.merge([t.ground for t in tallies]),
        tallies[0].still and StillTally.merge([t.still for t in tallies if t.still]),
        tuple(dict.fromkeys(each for t in tallies for each in t.instruments)),
    )
