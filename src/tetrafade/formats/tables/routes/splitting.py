"""Splits a table that holds several routes: the radios of a fleet, floors, and segments."""

import re
import unicodedata
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from tetrafade._errors import UsageError
from tetrafade._types import Codes, Floats, Ints
from tetrafade.drive.recording import Cells, ReadLog
from tetrafade.drive.timeline import gap_limit_s, usual_interval_s
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.tables.raw.column import SAMPLE_ROWS
from tetrafade.formats.tables.raw.headings import words
from tetrafade.formats.tables.raw.table import RawTable
from tetrafade.formats.tables.roles.columns import Roles
from tetrafade.formats.tables.roles.position import Position
from tetrafade.formats.tables.routes.floors import floor_title
from tetrafade.formats.tables.values.labels import carried_on, joined, read_labels

_IDENTITY = "ssi issi itsi tei imei imsi msisdn callsign subscriber opta"
_CARRIER = "radio terminal device vehicle unit ms ue user phone tracker train car id alias"
_FLOOR = "floor storey story deck etage étage geschoss stockwerk verdieping planta"
_SEGMENT = "segment seg route run trip lap leg session track"
_BESIDE = "id name no nr number num index label source src calling sender"
_OPENS, _CLOSES = {"b", "begin", "start"}, {"e", "end", "stop"}
_FASTEST_MPS = 70.0
_JITTER_M = 20.0
_MOST_IN_ONE_VEHICLE = 8
_MOST_NAMED = 100  # a result has at most 500 parts, and a page of that many serves nobody
_JUDGED_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class Routes:
    """A table's rows, with each route's together."""

    rows: Ints | None = None  # their order; None leaves them as they stand
    route: Codes | None = None  # for each of them, an index into `names`
    names: tuple[str, ...] = ()  # a name recurs where a route is taken up again
    floors: Cells | None = None
    by_cell: bool = False  # `--cell` named a route, and so is used up

    def slices(self) -> list[slice]:
        """Each route's rows, once they are in this order."""
        if self.route is None:
            return [slice(None)]
        edges = [0, *(np.flatnonzero(np.diff(self.route)) + 1).tolist(), len(self.route)]
        return [slice(*ends) for ends in pairwise(edges)]


def split_routes(
    raw_table: RawTable,
    roles: Roles,
    time_s: Floats | None,
    position: Position | None,
    options: ReadOptions,
    read_log: ReadLog,
) -> Routes:
    """Finds the columns that tell routes apart, and groups the rows by them."""
    floor = _floor_column(roles)
    floors = None if floor is None else _lasting(raw_table, floor)
    fleet = _fleet_column(raw_table, roles, time_s, position, options)
    parts: dict[int, Cells] = {}
    rows = np.arange(raw_table.rows if fleet is not None or floors else 0)
    if fleet is not None:
        labels = read_labels(raw_table.fetch(fleet))
        labels = labels if _takes_turns(labels.codes) else _lasting(raw_table, fleet)
        parts[fleet] = joined([labels])  # which numbers them as they first appear
        rows = np.argsort(parts[fleet].codes, kind="stable")
    if floor is not None and floors is not None:
        parts[floor] = Cells(floors.codes, tuple(map(floor_title, floors.names)))
        if _takes_turns(floors.codes[rows]):  # they were walked at the same time
            rows = rows[np.argsort(floors.codes[rows], kind="stable")]
    for index in roles.called("route", lambda name: _is_called(name, _SEGMENT)):
        if index in parts or roles.looks(index).distinct > max(raw_table.rows / 3, 1):
            continue
        segments = _segments(raw_table, index)
        rows = rows if len(rows) else np.arange(raw_table.rows)
        always = options.route is not None or (
            floors and _is_called(roles.names[index], "segment seg")
        )
        if not _takes_turns(segments.codes[rows]) and (
            always
            or _breaks_at_changes(segments.codes, rows, time_s, position)
            or _distance_restarts(segments.codes, raw_table, roles)
        ):
            parts[index] = segments
            break
    if not parts:
        return Routes()
    for index in parts:
        roles.take([index])
    titled = [each if i == floor else _titled(each, roles.names[i]) for i, each in parts.items()]
    routes = _runs(rows, titled, floors)
    # A radio may also be picked as a transmitter is.
    by_cell = fleet is not None and options.route is None and options.cell in parts[fleet].names
    wanted = options.cell if by_cell else options.route
    if len(routes.names) > 1 or wanted is not None:
        telling = [roles.names[i] for i, each in parts.items() if len(each.names) > 1]
        routes = _chosen(routes, " / ".join(telling or [roles.names[min(parts)]]), wanted, read_log)
    return replace(routes, by_cell=by_cell)


def is_route(name: str, wanted: str) -> bool:
    """Whether the user means this route: `7001` names `ssi 7001`, and `Ground` its segments."""
    name, wanted = name.casefold(), wanted.casefold().strip()
    pieces = name.split(", ")
    whole = f", {wanted}, " in f", {name}, "
    return whole or pieces[0].endswith(f" {wanted}")


def no_such_route(path: str, wanted: str, names: list[str]) -> UsageError:
    listed = "; ".join(names[:12]) + " ..." * (len(names) > 12)
    return UsageError(f"{path}: has no route {wanted!r}. Give --route one of: {listed}.")


def _is_called(name: str, clues: str) -> bool:
    """Whether the heading is one of the clues, with at most a word like `id` beside it."""
    clue, beside = (f"(?:{each.replace(' ', '|')})" for each in (clues, _BESIDE))
    plain = re.sub(r"[\W_]", "", name[:60].lower())
    return bool(re.fullmatch(f"{beside}?{clue}{{1,2}}{beside}?", plain))


def _floor_column(roles: Roles) -> int | None:
    """A noise floor is far below zero, and changes too often."""
    found = roles.called("floor", lambda name: _is_called(name, _FLOOR))
    if not roles.is_stated("floor"):
        found = [i for i in found if not (roles.looks(i).numbers < -20).any()]
        found = [i for i in found if roles.looks(i).distinct <= 200]
    return roles.take(found)


def _lasting(raw_table: RawTable, index: int) -> Cells:
    """Reads a column whose label holds until the next."""
    labels = raw_table.fetch(index).labels()
    spelt: dict[str, str] = {}  # as each was first written
    names = (re.sub(r"^(-?\d+)[.,]0+$", r"\1", name) for name in labels.names)
    tidied = Cells.from_labels(
        spelt.setdefault(unicodedata.normalize("NFKC", n).casefold().rstrip("."), n) for n in names
    )
    codes = carried_on(np.append(tidied.codes, np.int32(-1))[labels.codes])
    return Cells(np.maximum(codes, 0), tidied.names or ("",))


def _segments(raw_table: RawTable, index: int) -> Cells:
    """Reads segments that are numbered, or whose rows are marked as begin, inside and end."""
    labels = _lasting(raw_table, index)
    marks = [name.lower() for name in labels.names]
    if len(marks) > 3 or not _OPENS & set(marks) or not {"i", *_CLOSES} & set(marks):
        return labels
    opens, closes = (np.isin(marks, list(each))[labels.codes] for each in (_OPENS, _CLOSES))
    new = (opens[1:] & ~opens[:-1]) | (closes[:-1] & ~closes[1:])
    codes = np.append(0, np.cumsum(new)).astype(np.int32)
    return Cells(codes, tuple(str(number + 1) for number in range(codes[-1] + 1)))


def _takes_turns(codes: Codes) -> bool:
    """Whether labels come back far more often than a route is ever taken up again."""
    runs = np.count_nonzero(np.diff(codes)) + 1
    return bool(runs > 0.3 * len(codes) and runs > 1.5 * len(np.unique(codes)))


def _fleet_column(
    raw_table: RawTable,
    roles: Roles,
    time_s: Floats | None,
    position: Position | None,
    options: ReadOptions,
) -> int | None:
    """Finds the column that names each row's radio.

    A subscriber's identity is enough. A vaguer heading needs the positions or the times to bear it
    out, and any other column needs positions that no one vehicle could have had.
    """
    if roles.is_stated("route"):
        return roles.stated("route")
    free = [*roles.free(), *(i for i in [roles.stated("cell")] if i is not None)]
    sure = [i for i in free if _is_called(roles.names[i], f"{_IDENTITY} {_CARRIER}")]
    vague = [i for i in sure if not words(roles.names[i]) & set(_IDENTITY.split())]
    sure = [i for i in sure if i not in vague]
    head = np.arange(min(raw_table.rows, SAMPLE_ROWS))
    taking_turns = [
        i
        for i in free
        if _is_called(roles.names[i], _SEGMENT)
        and _takes_turns(Cells.from_labels(raw_table.fetch(i).texts(head)).codes)
    ]
    others = free if _leaps(time_s, position) else []
    for index in dict.fromkeys([*sure, *vague, *taking_turns, *_could_be_names(others, roles)]):
        if not 1 < roles.looks(index).distinct < len(roles.looks(index).texts):
            if options.route is not None and index in sure:
                return index
            continue
        codes = read_labels(raw_table.fetch(index)).codes
        if position is not None and _lie_apart(codes, position, named=index in sure):
            return index
        if not _takes_turns(codes):
            if index in sure or (index in vague and _overlap(codes, time_s, position)):
                return index
        # On one track they are radios in one vehicle, or else whomever a monitor overheard.
        elif index in sure and codes.min() >= 0 and codes.max() < _MOST_IN_ONE_VEHICLE:
            return index
    return None


def _could_be_names(columns: list[int], roles: Roles) -> list[int]:
    """Lists the columns whose values recur, and are text or whole numbers."""
    found = [i for i in columns if 3 * roles.looks(i).distinct <= len(roles.looks(i).texts)]
    return [i for i in found if not (roles.looks(i).numbers % 1).any()]


def _leaps(time_s: Floats | None, position: Position | None) -> bool:
    """Whether many steps from row to row are faster than anything on the ground."""
    if time_s is None or position is None:
        return False
    rows = np.arange(min(len(time_s), _JUDGED_ROWS))
    reach_m = _FASTEST_MPS * (np.abs(np.diff(time_s[rows])) + 1)
    return bool(np.count_nonzero(position.steps_m(rows[:-1], rows[1:]) > reach_m) > 0.2 * len(rows))


def _lie_apart(codes: Codes, position: Position, *, named: bool) -> bool:
    """Whether a row lies much nearer to the last with its label than to the row before.

    On one track it never does. Less will do for a column that is `named` as the radio's, whose
    labels may also stay put, as otherwise only base stations would.
    """
    codes = codes[:_JUDGED_ROWS]
    order = np.argsort(codes, kind="stable")
    same = (np.diff(codes[order]) == 0) & (np.diff(order) > 1) & (codes[order[1:]] >= 0)
    row, last = order[1:][same], order[:-1][same]
    own_m, across_m = position.steps_m(last, row), position.steps_m(row - 1, row)
    known = ~np.isnan(own_m + across_m)
    if known.sum() < max(0.05 * len(codes), 2) or not (named or own_m[known].any()):
        return False
    if named and (own_m[known] < across_m[known] - _JITTER_M).mean() > 0.25:
        return True
    return bool((own_m[known] < 0.5 * across_m[known]).mean() > 0.6)


def _overlap(codes: Codes, time_s: Floats | None, position: Position | None) -> bool:
    """Whether one radio could not have gone on from each label's rows to the next label's."""
    end = np.flatnonzero(np.diff(codes)) + 1
    if time_s is None or not len(end):
        return False
    steps_s = time_s[end] - time_s[end - 1]
    steps_m = 0 if position is None else position.steps_m(end - 1, end)
    return bool(((steps_s < 0) | (steps_m > _FASTEST_MPS * (steps_s + 1))).mean() >= 0.5)


def _breaks_at_changes(
    codes: Codes, rows: Ints, time_s: Floats | None, position: Position | None
) -> bool:
    """Whether the time or the place breaks off at most of the label's changes.

    If not, the labels only name the stretches of one route.
    """
    after = np.flatnonzero(np.diff(codes[rows])) + 1
    start, end = rows[after - 1], rows[after]
    broken = np.zeros(len(after), dtype=bool)
    if time_s is not None:
        steps_s = time_s[end] - time_s[start]
        broken |= (steps_s < 0) | (steps_s > gap_limit_s(usual_interval_s(time_s[rows])))
    if position is not None:
        steps_m = position.steps_m(rows[:-1], rows[1:])
        usual_m = np.quantile(np.append(steps_m[steps_m > 0], 0), 0.75)
        broken |= steps_m[after - 1] > 5 * usual_m + 5
    return bool(len(after) and broken.mean() >= 0.5)


def _distance_restarts(codes: Codes, raw_table: RawTable, roles: Roles) -> bool:
    """Whether a distance column that otherwise grows falls at most of the label's changes."""
    changes = np.diff(codes) != 0
    for index in roles.named("distance")[:1]:
        if changes.any() and roles.looks(index).is_ordered:
            steps = np.diff(raw_table.fetch(index).numbers(""))
            return bool((steps[changes] < 0).mean() >= 0.5 > (steps[~changes] < 0).mean())
    return False


def _titled(labels: Cells, heading: str) -> Cells:
    """Puts the heading before a bare number, as in `ssi 7001`."""
    word = heading.lower() if heading.istitle() else heading
    word = "segment" if word == "seg" else word
    titles = (
        f"{word} {name}" if not re.search(r"[^\W\d]", name) else name for name in labels.names
    )
    return Cells(labels.codes, tuple(titles))


def _runs(rows: Ints, parts: list[Cells], floors: Cells | None) -> Routes:
    """Numbers the runs of rows with the same labels. A name has only the labels that it needs."""
    codes = np.array([part.codes[rows] for part in parts])
    opens = np.append(True, np.diff(codes).any(axis=0))
    keys = [tuple(key) for key in codes[:, opens].T.tolist()]
    below: dict[tuple[int, ...], set[int]] = {}
    for key in keys:
        for depth, code in enumerate(key):
            below.setdefault(key[:depth], set()).add(code)
    names = []
    for key in keys:
        labels = [(*part.names, "unnamed")[code] for part, code in zip(parts, key, strict=True)]
        needed = [label for d, label in enumerate(labels) if len(below[key[:d]]) > 1 or not d]
        names.append(", ".join(filter(None, needed)) or "unnamed")
    floors = floors and Cells(floors.codes[rows], floors.names)
    return Routes(rows, (np.cumsum(opens) - 1).astype(np.int32), tuple(names), floors)


def _chosen(routes: Routes, by: str, wanted: str | None, read_log: ReadLog) -> Routes:
    """Keeps the route that the user wants, or all of them, and says which."""
    assert routes.rows is not None
    assert routes.route is not None
    names = list(dict.fromkeys(routes.names))
    if wanted is None:
        if len(names) == 1:
            return routes
        read_log.columns["route"] = f"{by} ({len(names):,} routes)"
        read_log.notes.append(
            f"It holds {len(names):,} routes, told apart by {by!r}. Each is a part, and --route "
            f'picks one, as in --route "{names[0]}".'
        )
        sizes = dict.fromkeys(names, 0)
        for name, size in zip(routes.names, np.bincount(routes.route).tolist(), strict=True):
            sizes[name] += size
        named = set(sorted(names, key=lambda name: -sizes[name])[:_MOST_NAMED])
        return replace(
            routes, names=tuple(n if n in named else "other routes" for n in routes.names)
        )
    own = np.array([is_route(name, wanted) for name in routes.names])[routes.route]
    if not own.any():
        raise no_such_route(read_log.path, wanted, names)
    read_log.columns["route"] = f"{by} (only {wanted})"
    read_log.skipped["rows of other routes"] += int((~own).sum())
    floors = routes.floors and Cells(routes.floors.codes[own], routes.floors.names)
    return Routes(routes.rows[own], routes.route[own], routes.names, floors)
