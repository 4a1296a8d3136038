"""A drive laid out along its road, from which any range of its readings can be tallied."""

from dataclasses import dataclass

from tetrafade.analysis.coverage.levels import tally_coverage
from tetrafade.analysis.coverage.tally import CoverageTally
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, section
from tetrafade.drive.stretches import Stretches, find_stretches
from tetrafade.stats.meter import Meter


@dataclass(frozen=True)
class Road:
    drive: Drive
    cut: Stretches
    meter: Meter
    settings: Settings

    def tally(self, first: int, stop: int) -> CoverageTally:
        if stop - first == len(self.drive):
            return tally_coverage(self.drive, self.cut, self.settings)
        piece = section(self.drive, first, stop)
        cut = find_stretches(piece, self.settings.wavelength_m, self.cut.gap_s)
        return tally_coverage(piece, cut, self.settings)
