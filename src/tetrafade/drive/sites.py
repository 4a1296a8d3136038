"""Base stations, and how far a place is from the one that serves it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._types import Floats, Ints
from tetrafade.drive.drive import Drive, cell_codes
from tetrafade.drive.geo import geodesic_m
from tetrafade.drive.recording import is_cell


@dataclass(frozen=True)
class Site:
    """A base station. It serves the cell named by `cell`, or else by its own name."""

    name: str
    lat: float
    lon: float
    cell: str | None = None
    height_m: float | None = None  # of its antenna, over the ground around
    eirp_dbm: float | None = None

    def __post_init__(self) -> None:
        if not (abs(self.lat) <= 90 and abs(self.lon) <= 180):
            raise UsageError(
                f"Site {self.name!r} is at {self.lat}, {self.lon}, which is off the globe. "
                "Give latitude, then longitude, in degrees."
            )
        if not (0 <= (self.height_m or 0) <= 10_000 and abs(self.eirp_dbm or 0) <= 100):
            raise UsageError(
                f"Site {self.name!r} has a height of {self.height_m} m and a power of "
                f"{self.eirp_dbm} dBm. One cannot be right; for watts, name the column power_w."
            )


def ranges_m(drive: Drive, readings: Ints, sites: Sequence[Site]) -> tuple[Floats, Ints]:
    """Each reading's range to the nearest site of its cell (or of all), and which site, or -1."""
    lat, lon = drive.lat[readings], drive.lon[readings]
    chosen = np.full(len(readings), -1)
    if not sites or np.isnan(lat).all():
        return np.full(len(readings), np.nan), chosen
    serves = np.array(
        [[is_cell(cell, site.cell or site.name) for site in sites] for cell in drive.cell_names]
        + [[False] * len(sites)]
    )
    serves[~serves.any(axis=1)] = True
    codes, least = cell_codes(drive)[readings], np.full(len(readings), np.inf)
    squeeze = np.cos(np.radians(lat))
    for index, site in enumerate(sites):
        apart = np.hypot(lat - site.lat, ((lon - site.lon + 180) % 360 - 180) * squeeze)
        nearer = serves[codes, index] & (apart < least)
        chosen[nearer], least[nearer] = index, apart[nearer]
    places = np.array([(site.lat, site.lon) for site in sites])[chosen]
    return geodesic_m(lat, lon, places[:, 0], places[:, 1]), chosen
