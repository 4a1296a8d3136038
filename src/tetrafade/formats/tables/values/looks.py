"""What a column's values look like, whatever it is called."""

import math
import re
from functools import cached_property

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import DAY_S
from tetrafade.formats.tables.raw.column import Column

BLANK = re.compile(r"(?i)-+|n/?a|nan|null|none")
ADDRESS = r"(?i)^([0-9a-f]{1,2}[:-]){5,}[0-9a-f]{1,2}$"
DATED = r"\d[-/.]\d\d?[-/.]\d+[ T_,]+\d|[A-Za-z]{3}.*\d{4}.*\d:\d\d|^20\d{6}[T_ -]?\d{6}(\D|$)"
_CLOCK = r"(^|[\sT_'\[(-])\d\d?:[0-5]\d(?!\d)"
_DATE = r"^\d{1,4}[-/. ]+\w{1,9}[-/. ]+\d{1,4}( 00:00:00(\.0+)?)?$|^[A-Za-z]{3,9} \d\d?, \d{4}$"
_LOOSE = re.compile(r"'?([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?[^\W\d]{0,4}°?")


class Looks:
    """Tests of what a column holds, made on a sample of its filled cells in their order."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self.texts = [text for text in column.sample() if not BLANK.fullmatch(text)]

    def share(self, pattern: str) -> float:
        """The share of the cells in which a regular expression is found."""
        some = self.texts[:: len(self.texts) // 200 + 1]
        return sum(bool(re.search(pattern, text[:200])) for text in some) / max(len(some), 1)

    @cached_property
    def distinct(self) -> int:
        return len(set(self.texts))

    @cached_property
    def numbers(self) -> Floats:
        """The sample's numbers. It is empty unless most cells are numbers."""
        values = loose_numbers(self.texts if self.share(r"\d") > 0.5 else [])
        known = values[~np.isnan(values)]
        return known if 2 * len(known) > len(values) else known[:0]

    @cached_property
    def is_ordered(self) -> bool:
        """Whether the numbers rise, or fall, nearly throughout."""
        signs = np.sign(np.diff(self.numbers))
        return bool(signs.any() and abs(signs.sum()) >= 0.8 * np.abs(signs).sum())

    @cached_property
    def is_counter(self) -> bool:
        """Whether the column numbers the rows, perhaps starting again now and then."""
        first = loose_numbers(self.column.texts(np.arange(min(self.column.rows, 200))))
        return bool(len(first) > 3 and first[0] >= 0 and (np.diff(first) == 1).mean() > 0.9)

    @cached_property
    def is_unix(self) -> bool:
        """Whether these are Unix times from 2001 to 2039, at steps that a logger might take."""
        for scale in (1, 1e3, 1e6, 1e9):
            values_s = self.numbers / scale
            values_s = values_s[(values_s > 1e9) & (values_s < 2.2e9)]
            if 2 * len(values_s) > len(self.numbers) and len(ticks_s := np.unique(values_s)) > 1:
                near = np.ptp(ticks_s) < 400 * DAY_S and np.median(np.diff(ticks_s)) <= 3600
                # Rows from several sources may be a little out of order.
                trend = abs(np.corrcoef(values_s - ticks_s[0], np.arange(len(values_s)))[0, 1])
                return bool(near and (self.is_ordered or trend > 0.9))
        return False

    @cached_property
    def is_stamp(self) -> bool:
        """Whether these are times of day, with or without a date."""
        shaped = self.share(f"{_CLOCK}|{DATED}") > 0.5 and self.share(r".{48}|^\D{15}") < 0.5
        return shaped and self.share(ADDRESS) < 0.1 and self.share(r"\d:\d{3}.*:|::") < 0.1

    @cached_property
    def is_dated(self) -> bool:
        return self.is_unix or (self.is_stamp and self.share(DATED) > 0.5)

    @cached_property
    def changes_daily(self) -> bool:
        return 0 < self.distinct <= 2 + len(self.texts) // 50

    @cached_property
    def is_date(self) -> bool:
        """Whether these are dates. `12.00.01` has a date's shape, but changes far more often."""
        return self.share(_DATE) > 0.5 and self.changes_daily

    @cached_property
    def is_coordinate(self) -> bool:
        """Whether these are degrees: many decimals, and little change from row to row."""
        values = self.numbers[self.numbers != 0]
        if not len(values) or np.abs(values).max() > 180 or np.median(np.abs(values)) < 1:
            return False
        step = np.median(np.abs(np.diff(values))) if len(values) > 1 else 0
        return bool(step < 0.01 and np.ptp(values) < 5 and self.share(r"[.,]\d{5}") > 0.5)

    @cached_property
    def is_dbm(self) -> bool:
        values = self.numbers
        if not len(values) or self.is_coordinate:
            return False
        moves = np.abs(np.diff(values)).sum() > len(values) / 50
        return bool(-150 < np.median(values) < -20 and moves)


def loose_numbers(texts: list[str]) -> Floats:
    """Parses numbers for a first look: any comma is a decimal mark, and a unit may follow."""
    known = {}
    for text in set(texts):
        match = _LOOSE.fullmatch(text[:64].replace("−", "-"))
        try:
            value = float(match[1].replace(",", ".")) if match else math.nan
        except ValueError:
            value = math.nan
        known[text] = value if abs(value) < 1e30 else math.nan
    return np.array([known[text] for text in texts], np.float64)
