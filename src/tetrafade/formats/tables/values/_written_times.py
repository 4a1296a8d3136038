"""Dates and times written as text, in any usual way."""

import re

import numpy as np
import polars as pl

from tetrafade._errors import DataError
from tetrafade._types import Floats
from tetrafade._units import DAY_S
from tetrafade.drive.recording import Clock, ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.values._iso_times import COMPACT, past_midnight

_MONTH_NAMES = "jan feb m[aä]r|mrz apr ma[yi] jun jul aug sep o[ck]t nov de[cz]"
_STAMP = (
    r"^(?:(?P<a>\d{1,4})[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<c>\d{1,4})(?:[\st_,-]+|$)|(?P<days>\d+) )?"
    r"(?:(?P<h>\d{1,3})[:.-](?P<m>\d\d?)(?:[:.-](?P<s>\d\d?)(?:[.,:](?P<f>\d+))?)?)?"
    r" ?(?P<half>[ap])?(?:\.?m\.?)? ?(?P<utc>z|utc|gmt)? ?(?:(?P<zh>[-+]\d\d?):?(?P<zm>\d\d)?)?"
    r"(?: ?\(?[a-z]{3,4}\)?)?$"
)


def read_stamps(
    text: pl.Series, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats, Clock, str]:
    name = text.name
    text = _numeric_dates(text.str.to_lowercase().str.replace_all(r"\s+", " "))
    if 2 * text.str.contains(r"^\d\d?:\d\d[.,]\d+$").sum() > text.count():
        # All that a spreadsheet shows of a time with fractions of a second.
        time_s = read_stamps(("0:" + text).alias(name), options, read_log)[0]
        return past_midnight(time_s, 3600), Clock.ELAPSED, "minutes and seconds"
    parts = text.str.extract_groups(_STAMP).struct.unnest()

    def number(part: str, absent: float = np.nan) -> Floats:
        return parts[part].cast(pl.Float64, strict=False).fill_null(absent).to_numpy(writable=True)

    hour, half = number("h"), parts["half"].fill_null("").to_numpy()
    if parts["half"].count():
        hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    fraction = ("0." + parts["f"]).cast(pl.Float64, strict=False).fill_null(0).to_numpy()
    of_day_s = hour * 3600 + number("m") * 60 + number("s", 0) + fraction
    of_day_s[(number("m") > 59) | (number("s", 0) > 60)] = np.nan
    west = parts["zh"].str.starts_with("-").fill_null(False).to_numpy()
    zone_s = number("zh", 0) * 3600 + number("zm", 0) * np.where(west, -60, 60)
    zoned = bool(parts["utc"].count() or parts["zh"].count())
    if 2 * parts["days"].count() > text.count():
        return number("days") * DAY_S + of_day_s, Clock.ELAPSED, "days and time elapsed"
    # A spreadsheet gives a time of day alone the date 1899-12-31.
    if 2 * (parts["a"].count() - (parts["a"] == "1899").sum()) <= text.count():
        clock = Clock.UTC_OF_DAY if zoned else Clock.LOCAL_OF_DAY
        return past_midnight(of_day_s, DAY_S) - zone_s, clock, "time of day"
    if parts["h"].count():  # spreadsheets leave out a time of exactly midnight
        of_day_s[np.isnan(hour) & (np.roll(of_day_s, 1) > DAY_S - 600)] = 0
    day, how = _days(number("a"), number("b"), number("c"), text, options, read_log)
    return day * DAY_S + of_day_s - zone_s, Clock.UTC if zoned else Clock.LOCAL, how


def _numeric_dates(text: pl.Series) -> pl.Series:
    """Rewrites dates with no separators, or with the month's name, as year-month-day."""
    text = text.str.replace(COMPACT, "${1}-${2}-${3} ${4}:${5}:${6}${7}").str.strip_chars("'")
    sample = " ".join(text.drop_nulls().gather_every(max(len(text) // 200, 1)))
    if not re.search(_MONTH_NAMES.replace(" ", "|"), sample):
        return text
    text = text.str.replace(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "")
    for number, names in enumerate(_MONTH_NAMES.split(), 1):
        month = rf"(?:{names})[a-zé]*\.?"
        for pattern, ordered in (
            (rf"^(\d{{4}})[-/ ]{month}[-/ ](\d\d?)", f"${{1}}-{number}-${{2}}"),
            (rf"^(\d\d?)\.?[-/ ]?{month}[-/ ,]*(\d{{4}})", f"${{2}}-{number}-${{1}}"),
            (rf"^(\d\d?)[-/ ]{month}[-/ ](\d\d) ", f"20${{2}}-{number}-${{1}} "),
            (rf"^{month} (\d\d?),? (\d{{4}})(?: at)?", f"${{2}}-{number}-${{1}}"),
            (rf"^{month} (\d\d?) ([\d:.]+)( [a-z]+)? (\d{{4}})$", f"${{4}}-{number}-${{1}} ${{2}}"),
            (rf"^{month} \d\d? ([\d:.]+)$", "${1}"),  # no year, so no date
        ):
            text = text.str.replace(pattern, ordered)
    return text


def _days(
    a: Floats, b: Floats, c: Floats, text: pl.Series, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats, str]:
    """Turns a date's three numbers into days since 1970, and says in which order they stood."""
    if np.nanmedian(a) > 31:
        return _day_number(a, b, c), "year first"
    year = np.where(c < 100, c + np.where(c < 80, 2000, 1900), c)
    days = {"dmy": _day_number(year, b, a), "mdy": _day_number(year, a, b)}
    names = {"dmy": "day first", "mdy": "month first"}
    # The right order reads the most rows, and keeps a drive within the fewest days.
    faults = {
        order: (np.isnan(day).sum(), np.nansum(np.abs(np.diff(day)))) for order, day in days.items()
    }
    order = options.date_order or min(faults, key=faults.__getitem__)
    example = text.drop_nulls()[0]
    if faults[order][0] > 0.5 * len(a) > min(faults.values())[0]:
        raise DataError(
            f"{read_log.path}: {example!r} in column {text.name!r} is no date with the "
            f"{names[order]}. Change or drop --date-order."
        )
    doubt = faults["dmy"] == faults["mdy"] and not np.array_equal(
        days["dmy"], days["mdy"], equal_nan=True
    )
    if doubt and not options.date_order:
        order = "mdy" if re.search(r"/.*[ap]\.?m", example) else "dmy"
        read_log.assume(
            f"dates are {names[order]}",
            f"Dates like {example!r} could have the day or the month first. They are taken as "
            f"{names[order]}; --date-order settles it.",
        )
    return days[order], names[order]


def _day_number(year: Floats, month: Floats, day: Floats) -> Floats:
    valid = (year >= 1970) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (
        (months + k).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        for k in (0, 1)
    )
    return np.where(valid & (day <= following - first), first + day - 1, np.nan)
