"""A table of base stations: name, latitude, longitude and, if known, cell."""

from pathlib import Path

import numpy as np

from tetrafade._errors import DataError
from tetrafade.drive.recording import ReadLog
from tetrafade.drive.sites import Site
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables._names import score, words
from tetrafade.formats.tables._numbers import as_text, read_numbers
from tetrafade.formats.tables.reader import load_raw_table


def read_sites(path: Path) -> list[Site]:
    raw_table = load_raw_table(Source(path), ReadOptions(), ReadLog(str(path), "sites"))

    def find(*clues: str) -> int | None:
        found = (
            i for clue in clues for i, name in enumerate(raw_table.names) if clue in words(name)
        )
        return next((i for i in found if i not in taken), None)

    taken: list[int | None] = []
    for clues in (
        ("lat", "latitude"),
        ("lon", "lng", "long", "longitude"),
        ("name", "site", "bts"),
    ):
        taken.append(find(*clues))
    lat, lon, name = taken
    cells = (i for i, each in enumerate(raw_table.names) if i not in taken and score("cell", each))
    cell = next(cells, None)
    if not raw_table.headed and len(raw_table.names) >= 3:
        name, lat, lon, cell = 0, 1, 2, 3 if len(raw_table.names) > 3 else None
    if lat is None or lon is None or not raw_table.rows:
        raise DataError(
            f"{path}: holds no sites. It needs the columns name, lat, lon and, if known, cell."
        )

    lats, lons = (
        read_numbers(raw_table.column(i), raw_table.decimal, str(path)) for i in (lat, lon)
    )
    if len(bad := np.flatnonzero(~((np.abs(lats) <= 90) & (np.abs(lons) <= 180)))):
        raise DataError(f"{path}: site {bad[0] + 1} has no valid position. Give it in degrees.")
    names, served = (
        [None] * raw_table.rows if i is None else as_text(raw_table.column(i)).to_list()
        for i in (name, cell)
    )
    return [
        Site(names[i] or served[i] or str(i + 1), float(lats[i]), float(lons[i]), served[i])
        for i in range(raw_table.rows)
    ]
