"""Finds a table's time columns, and puts its rows in order of time."""

import re
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from tetrafade._errors import DataError
from tetrafade._types import Floats, Ints
from tetrafade._units import DAY_S
from tetrafade.drive.clocks import DATED as DATED_CLOCKS
from tetrafade.drive.recording import Clock, ReadLog
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.column import SAMPLE_ROWS, Column, as_series
from tetrafade.formats.tables.raw.headings import score, words
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.values.labels import carried_on
from tetrafade.formats.tables.values.looks import DATED
from tetrafade.formats.tables.values.times import read_times

_DATE_WORDS = {"date", "datum", "day", "fecha", "data", "jour"}
_PARTS = (
    "year yyyy",
    "month",
    "day dd",
    "hour hours hh hr",
    "minute minutes min",
    "second seconds sec ss",
)
_OF_DAY = r"^(1899-12-31 )?(\d\d?[:.]\d\d[:.]\d\d|\d\d?:\d\d)"
_VAGUE = 7  # a heading that scores less, such as `ms`, only hints at a time
_EXCEL_ZERO = date(1899, 12, 30)


def read_row_times(
    roles: Roles, options: ReadOptions, read_log: ReadLog
) -> tuple[Floats | None, Clock]:
    """Gives each row's time in seconds, if the table has times, and their clock."""
    dates = [i for i in roles.free() if _is_date(roles, i)]
    if roles.is_stated("time"):
        index = roles.stated("time")
    elif (column := _from_parts(roles)) and not options.rate_hz:
        return _read(column, options, read_log)
    else:
        index = roles.take(_candidates(roles, dates, options, read_log))
    if options.rate_hz or (index is None and roles.is_stated("time")):
        return None, Clock.ELAPSED
    time_s, clock = None, Clock.ELAPSED
    if index is not None:
        column = roles.looks(index).column
        if dates and (of_day := _as_time_of_day(roles, index, options)):
            column = _with_dates(of_day, roles.looks(dates[0]).column)
            roles.take(dates)
            options = replace(options, time_unit=None)  # it is text now
        time_s, clock = _read(column, options, read_log)
    if clock not in DATED_CLOCKS and not roles.is_stated("time"):
        _warn_of_unused(roles, time_s is not None, read_log)
    return time_s, clock


def rows_in_order(time_s: Floats, clock: Clock, roles: Roles, read_log: ReadLog) -> Ints | None:
    """Lists the rows that have a time, oldest first. None means all of them, as they stand."""
    rows = None
    if (untimed := np.isnan(time_s)).any():
        read_log.skipped["rows with no readable time"] += int(untimed.sum())
        rows = np.flatnonzero(~untimed)
        time_s = time_s[rows]
    rises, falls = (np.count_nonzero(is_(time_s[1:], time_s[:-1])) for is_ in (np.greater, np.less))
    if falls > 4 * rises and time_s[-1] < time_s[0]:
        read_log.notes.append("The newest row comes first, and the rows are put in order of time.")
        order = np.arange(len(time_s))[::-1]
    elif clock in DATED_CLOCKS and falls > max(0.1 * rises, 3):
        read_log.warnings.append(f"Time steps back {falls:,} times, so the rows are sorted by it.")
        order = np.argsort(time_s, kind="stable")
    elif clock in DATED_CLOCKS and falls and _one_after_another(time_s, rows, roles):
        read_log.notes.append("Several cells cover the same times, so the rows are sorted by time.")
        order = np.argsort(time_s, kind="stable")
    else:
        return rows
    return order if rows is None else rows[order]


def _one_after_another(time_s: Floats, rows: Ints | None, roles: Roles) -> bool:
    """Whether time starts again just where a column's one value gives way to the next."""
    back = np.flatnonzero(time_s[1:] < time_s[:-1])
    if len(back) > 200 or np.median(time_s[back] - time_s[back + 1]) < 0.3 * np.ptp(time_s):
        return False
    # The first and last row of each run of rising times.
    ends = np.column_stack([np.append(0, back + 1), np.append(back, len(time_s) - 1)]).ravel()
    stated = roles.stated("cell")
    for index in roles.free() if stated is None else [stated]:
        if roles.looks(index).distinct <= len(back) + 1:
            texts = roles.looks(index).column.texts(ends if rows is None else rows[ends])
            if texts[::2] == texts[1::2] and len(set(texts)) == len(back) + 1:
                return True
    return False


def _candidates(
    roles: Roles, dates: list[int], options: ReadOptions, read_log: ReadLog
) -> list[int]:
    """Lists the columns that could be the time, the likeliest first."""

    def runs(index: int) -> bool:
        looks = roles.looks(index)
        return looks.is_ordered or looks.is_unix or (looks.is_stamp and looks.distinct > 1)

    named = [i for i in roles.named("time") if i not in dates and roles.looks(i).share(r"\d") > 0.5]
    found = named
    if not any(map(runs, named)):  # such as the time that a ping took
        free = [i for i in roles.free() if i not in dates and not words(roles.names[i]) & {"hz"}]
        plain = [i for i in free if roles.looks(i).is_unix or roles.looks(i).is_stamp]
        plain.sort(key=lambda i: "id" in words(roles.names[i]))
        found = (
            [i for i in plain if runs(i)] or named or plain or _counting(roles, options, read_log)
        )
    found.sort(key=lambda i: not runs(i))
    most = max((roles.looks(i).distinct for i in found if runs(i) == runs(found[0])), default=0)
    found.sort(key=lambda i: (not runs(i), roles.looks(i).distinct < 0.9 * most))
    if len(found) > 1 and not _parses(roles, found[0], options):
        found.sort(key=lambda i: not _parses(roles, i, options))
    if others := [
        i
        for i in [*found, *named]
        if i != found[0] and (runs(i) or score("time", roles.names[i]) > _VAGUE)
    ]:
        read_log.notes.append(
            f"Time is from {roles.names[found[0]]!r}, not {roles.names[others[0]]!r}; "
            "--column time=NAME chooses."
        )
    return found


def _parses(roles: Roles, index: int, options: ReadOptions) -> bool:
    looks = roles.looks(index)
    try:
        sample = Column(looks.column.name, looks.texts[:200], looks.column.decimal)
        return bool(np.isnan(read_times(sample, options, ReadLog("", ""))[0]).mean() < 0.5)
    except DataError:  # it needs an option, and will ask for it
        return True


def _counting(roles: Roles, options: ReadOptions, read_log: ReadLog) -> list[int]:
    """Takes the one rising column of a table with no header as its time.

    That is safe only if something else gives the distance.
    """
    if (roles.headed and not roles.envelopes) or options.rate_hz or options.spacing_m:
        return []
    rising = [i for i in roles.free() if roles.looks(i).is_ordered and i not in roles.envelopes]
    placed = sum(roles.looks(i).is_coordinate for i in roles.free()) > 1
    rising = [i for i in rising if not (placed and roles.looks(i).is_coordinate)]
    if len(rising) != 1 or not (options.speed_kmh or placed or roles.envelopes):
        return []
    first = roles.looks(rising[0]).column.head(3)
    if roles.envelopes:
        first = [text.removesuffix(".0") for text in first]
    if first in (["0", "1", "2"], ["1", "2", "3"]):  # it may only number the rows
        return []
    if roles.envelopes:
        name = roles.names[rising[0]]
        read_log.assume(
            f"{name} is the time",
            f"{name!r} rises throughout, and is taken as the time. If it is the distance, give "
            f"--column distance={name}.",
        )
        return rising
    read_log.warnings.append(
        f"Column {rising[0] + 1} rises throughout, and is taken as the time. If it is the "
        f"distance, give --column distance={rising[0] + 1}."
    )
    return rising


def _is_date(roles: Roles, index: int) -> bool:
    named = bool(words(roles.names[index]) & _DATE_WORDS)
    looks = roles.looks(index)
    if named and looks.changes_daily and looks.share(r"^[3-6]\d{4}([.,]0+)?$") > 0.5:
        return True
    compact = looks.changes_daily and looks.share(r"^20\d\d[01]\d[0-3]\d([.,]0+)?$") > 0.5
    return looks.is_date or (compact and (named or not roles.headed))


def _from_parts(roles: Roles) -> Column | None:
    """Joins hours, minutes and seconds, and perhaps a date, that have a column each."""
    if any(roles.looks(i).is_stamp or roles.looks(i).is_unix for i in roles.named("time")):
        return None
    plain = {roles.names[i].lower(): i for i in roles.free()}
    found = [next((plain[name] for name in part.split() if name in plain), -1) for part in _PARTS]
    if -1 in found[3:]:
        return None
    found = found[3:] if -1 in found else found
    columns = [roles.looks(index).column for index in found]
    for index in found:
        roles.take([index])
    form = "{}-{}-{} {}:{}:{}"[-3 * len(found) + 1 :]
    rows = zip(*(each.texts(np.arange(each.rows)) for each in columns), strict=True)
    stamps = [re.sub(r"\.0+\b", "", form.format(*row)) for row in rows]
    return Column(", ".join(each.name for each in columns), stamps)


def _as_time_of_day(roles: Roles, index: int, options: ReadOptions) -> Column | None:
    """The column as text that can follow a date, if it is a time of day."""
    looks = roles.looks(index)
    if looks.share(_OF_DAY) and (looks.share("^1899") or not looks.share(DATED)):
        return looks.column
    if not len(looks.numbers):
        return None
    if looks.numbers.min() > 0.01 and looks.numbers.max() < 1 and not options.time_unit:
        of_day_s = np.round(looks.column.numbers("") * DAY_S, 3)  # a spreadsheet's share of a day
    else:
        of_day_s, clock, _ = read_times(looks.column, options, ReadLog("", ""))
        if clock is not Clock.LOCAL_OF_DAY:
            return None
    stamps = [f"{s // 3600 % 24:.0f}:{s // 60 % 60:.0f}:{s % 60:.6f}" for s in of_day_s.tolist()]
    return Column(looks.column.name, stamps)


def _with_dates(times: Column, dates: Column) -> Column:
    """Puts each row's date before its time of day."""
    labels = dates.labels()
    days, codes = [*map(_written_date, labels.names), ""], carried_on(labels.codes)
    name = f"{dates.name} and {times.name}"
    if times.rows <= SAMPLE_ROWS:
        rows = zip(codes.tolist(), times.texts(np.arange(times.rows)), strict=True)
        stamps = (f"{days[code]} {text}" if text and code >= 0 else "" for code, text in rows)
        return Column(name, [stamp.replace(" 1899-12-31 ", " ") for stamp in stamps])
    from tetrafade.formats.tables.raw.entries import as_text

    text = as_text(times.series()).str.replace("^1899-12-31 ", "")
    return Column(name, as_text(as_series(days, name)).gather(codes) + " " + text)


def _written_date(text: str) -> str:
    if number := re.fullmatch(r"(\d{5}|\d{8})([.,]0+)?", text):
        digits = number[1]
        if len(digits) == 8:
            return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"
        return (_EXCEL_ZERO + timedelta(int(digits))).isoformat()
    return re.sub(r" 00:00:00(\.0+)?$", "", text)


def _read(column: Column, options: ReadOptions, read_log: ReadLog) -> tuple[Floats, Clock]:
    time_s, clock, how = read_times(column, options, read_log)
    unread = np.flatnonzero(np.isnan(time_s))
    if len(unread) > max(0.5 * column.rows, 3) or len(unread) == column.rows:
        step = len(unread) // SAMPLE_ROWS + 1
        texts = [text for text in column.texts(unread[::step]) if text]
        if len(unread) == column.rows or len(texts) * step > max(0.5 * column.rows, 3):
            example = f"{texts[0][:80]!r} in column" if texts else "column"
            other = "" if "time" in options.columns else ", name another with --column time=NAME"
            raise DataError(
                f"{read_log.path}: {example} {column.name!r} is not a time that tetrafade can "
                f"read. Write times like 2026-03-14 12:00:01.5{other}, or give --rate."
            )
    read_log.took("time", column.name, how)
    return time_s, clock


def _warn_of_unused(roles: Roles, timed: bool, read_log: ReadLog) -> None:
    for index in roles.free():
        looks, name = roles.looks(index), roles.names[index]
        dated = looks.is_dated or _is_date(roles, index)
        if dated or (words(name) & {"date", "datum"} and looks.share(r"\d") > 0.5):
            lack = "date" if timed else "times"
            read_log.warnings.append(
                f"Column {name!r} seems to hold a date or time, and is not used, so the drive has "
                f"no {lack}. --column time=NAME names the column of times."
            )
            return
