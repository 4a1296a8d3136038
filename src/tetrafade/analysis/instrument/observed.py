"""A drive, together with what its instrument could see of the channel."""

from dataclasses import dataclass, replace

from tetrafade._types import Floats
from tetrafade.analysis.instrument._averaging import fresh_series, learn_averaging
from tetrafade.analysis.instrument._deafness import deaf_readings
from tetrafade.analysis.instrument.pacing import paced
from tetrafade.analysis.instrument.restoring import Restoration, restore_levels
from tetrafade.analysis.settings import Settings
from tetrafade.drive.drive import Drive, Flaw, clock_s, is_timed, with_flaw
from tetrafade.drive.stretches import Stretches, find_stretches
from tetrafade.stats.instrument.frozen import frozen_readings
from tetrafade.stats.instrument.meter import Meter, study


@dataclass(frozen=True, eq=False, repr=False)
class Observed:
    """What the statistics read. `drive` has its flawed readings marked."""

    drive: Drive
    stretches: Stretches
    meter: Meter
    restoration: Restoration | None  # None unless the meter shows a running mean

    @property
    def road_db(self) -> Floats:
        """The level where each reading was taken, with any running mean undone."""
        return self.restoration.level_db if self.restoration else self.drive.level_db


def observe(drive: Drive, stretches: Stretches, settings: Settings, share_of: int = 1) -> Observed:
    """Finds where the meter was frozen or deaf, then its steps, limits and averaging.

    A drive that is one of `share_of` pieces of a route is sampled less.
    """
    if settings.still:  # and a level at rest may well repeat itself
        drive = paced(drive, settings)
        stretches = find_stretches(drive, settings.wavelength_m, stretches.gap_s)
    elif is_timed(drive) and drive.instrument.averaging_s is None:  # IQ cannot freeze
        least_db = settings.thresholds_dbm[0] - settings.offset_db
        frozen = frozen_readings(
            drive.level_db,
            drive.time_s,
            drive.distance_m,
            stretches.stopped,
            least_db,
            strict=settings.require is not None,
        )
        if frozen is not None:
            drive = with_flaw(drive, Flaw.FROZEN, frozen)
            stretches = find_stretches(drive, settings.wavelength_m, stretches.gap_s)
    if (deaf := deaf_readings(drive, settings)) is not None:
        drive = with_flaw(drive, Flaw.DEAF, deaf)
        stretches = find_stretches(drive, settings.wavelength_m, stretches.gap_s)
    readings = drive.level_db, clock_s(drive), drive.distance_m
    noise_db = drive.instrument.noise_db
    meter = study(*readings, stretches.spans, settings.wavelength_m, noise_db, share_of)
    meter = replace(meter, averaging=learn_averaging(drive, stretches, meter, settings))
    restoration = None
    if meter.averaging.time_s > 0 and is_timed(drive) and not settings.still:
        fresh = fresh_series(drive, stretches.spans, meter)
        restoration = restore_levels(drive, stretches, meter, fresh)
    if restoration:
        meter = replace(meter, averaging=replace(meter.averaging, looks=restoration.mean))
    return Observed(drive, stretches, meter, restoration)
