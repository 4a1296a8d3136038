"""The public `Drive`: a view of the record that tetrafade's own packages work on."""

from dataclasses import dataclass, fields, replace

from tetrafade._types import Floats
from tetrafade.drive.drive import Drive as DriveRecord
from tetrafade.drive.drive import cell_labels


@dataclass(frozen=True, eq=False, repr=False)
class Drive:
    """A drive, as `tetrafade.read` gives it. The arrays are equal in length; NaN is unknown.

    A NaN level is a reading of no service. `distance_m` never decreases.
    """

    name: str
    time_s: Floats
    level_db: Floats
    distance_m: Floats
    lat: Floats
    lon: Floats
    speed_mps: Floats
    start_utc_s: float | None = None  # Unix time when `time_s` is 0
    freq_hz: float | None = None  # where the file records it

    _record: DriveRecord | None = None

    def __len__(self) -> int:
        return len(self.level_db)

    def __repr__(self) -> str:
        return f"<Drive {self.name!r}: {len(self):,} readings>"

    @property
    def cell(self) -> list[str | None]:
        """The serving cell of each reading."""
        return list(cell_labels(record_of(self), slice(None)))


_SHOWN = [field.name for field in fields(Drive) if field.name != "_record"]


def view_of(record: DriveRecord) -> Drive:
    """The record as a user sees it. No array is copied."""
    return Drive(**{name: getattr(record, name) for name in _SHOWN}, _record=record)


def record_of(drive: Drive | DriveRecord) -> DriveRecord:
    """The record behind a view, with any field that the user changed by `dataclasses.replace`."""
    if isinstance(drive, DriveRecord):
        return drive
    shown = {name: getattr(drive, name) for name in _SHOWN}
    behind = drive._record  # noqa: SLF001
    return DriveRecord(**shown) if behind is None else replace(behind, **shown)
