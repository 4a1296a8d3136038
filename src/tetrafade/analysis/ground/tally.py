"""What is kept of a drive's places, beyond its local means, once its readings are gone."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np

from tetrafade._types import Floats, Ints, Labels, Mask
from tetrafade.stats.arrays.records import Columns

_Record = TypeVar("_Record")


@dataclass(frozen=True, eq=False, repr=False)
class Located(Columns):
    """Each row stands at one of the drive's readings."""

    reading: Ints
    file: Labels
    time_s: Floats
    distance_m: Floats
    lat: Floats
    lon: Floats
    x_m: Floats
    y_m: Floats
    floor: Labels

    def records(self, kind: type[_Record]) -> list[_Record]:
        columns: dict[str, Any] = self.by_name()
        del columns["reading"]
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        return [kind(**dict(zip(columns, row, strict=True))) for row in rows]


@dataclass(frozen=True, eq=False, repr=False)
class Counted(Located):
    """Single readings, a few metres of them to a row. Only `--rule readings` needs them."""

    readings: Floats
    passed: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Flights(Located):
    """Each time on the stairs or in a lift. The place is its end on the floor that sorts first."""

    other_floor: Labels
    name: Labels
    tested_s: Floats
    covered_s: Floats
    covered_if_raised_s: Floats  # by the doubt about how the meter averages
    unread_s: Floats
    readings: Floats
    passed: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Handovers(Located):
    from_cell: Labels
    to_cell: Labels
    before_db: Floats
    after_db: Floats
    no_service_s: Floats
    ping_pong: Mask


@dataclass(frozen=True, eq=False, repr=False)
class Clings(Located):
    cell: Labels
    duration_s: Floats
    length_m: Floats
    level_db: Floats
    better_db: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Markers(Located):
    name: Labels
    level_db: Floats


_Table = TypeVar("_Table", bound=Located)


def no_rows(kind: type[_Table]) -> _Table:
    types: dict[object, type] = {Floats: np.float64, Ints: np.int64, Labels: object, Mask: bool}
    return kind(*(np.empty(0, types[each.type]) for each in fields(kind)))


@dataclass(frozen=True, eq=False, repr=False)
class GroundTally:
    counted: Counted
    handovers: Handovers
    clings: Clings
    markers: Markers
    flights: Flights
    floors: tuple[str, ...]  # every one that has a plan or a waypoint, walked or not

    def part(self, first: int, stop: int) -> "GroundTally":
        """Readings `first` up to `stop`. Stairs and other floors are the whole building's."""

        def own(table: _Table) -> _Table:
            return table[(table.reading >= first) & (table.reading < stop)]

        tables = own(self.counted), own(self.handovers), own(self.clings), own(self.markers)
        return GroundTally(*tables, self.flights[:0], ())

    @classmethod
    def merge(cls, tallies: Sequence["GroundTally"]) -> "GroundTally":
        return cls(
            Counted.stack(t.counted for t in tallies),
            Handovers.stack(t.handovers for t in tallies),
            Clings.stack(t.clings for t in tallies),
            Markers.stack(t.markers for t in tallies),
            Flights.stack(t.flights for t in tallies),
            tuple(dict.fromkeys(name for t in tallies for name in t.floors)),
        )
