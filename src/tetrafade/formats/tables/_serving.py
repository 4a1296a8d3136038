"""A column that says which of a scan's rows is the serving cell's."""

import re

import numpy as np

from tetrafade._types import Ints, Mask
from tetrafade.drive.recording import Cells

_SERVING = re.compile(r"(?i)serv|regist|primary|pcell|camped|connected|active")
_NEIGHBOUR = re.compile(r"(?i)neighb|ncell|nachbar")
_YES, _NO = {"true", "1", "yes", "y", "t", "wahr"}, {"false", "0", "no", "n", "f", "falsch", ""}


def serving_names(name: str, labels: Cells) -> set[str]:
    """The values that mark a serving row, if the column says which rows are."""
    values = {each.lower() for each in labels.names} | ({""} if (labels.codes < 0).any() else set())
    if not 2 <= len(values) <= 5:
        return set()
    if values <= _YES | _NO and values & _YES and values & _NO:
        return _NO if _NEIGHBOUR.search(name) else _YES if _SERVING.search(name) else set()
    if values in ({"s", "n"}, {"sc", "nc"}):
        return values & {"s", "sc"}
    denied = {each for each in values if re.match(r"(not?|non|un|in|dis)|second", each)}
    serving = {each for each in values - denied if _SERVING.search(each)}
    neighbours = {each for each in values if _NEIGHBOUR.search(each)}
    found = serving - neighbours or (values - neighbours if neighbours else set())
    return found if found != values and not any("service" in each for each in values) else set()


def marks_one_of_several(
    name: str, labels: Cells, serving: set[str], scan: Ints | None, several: bool
) -> bool:
    """A flag such as `connected` may instead be the state of the one link, which lasts."""
    marked = marked_rows(labels, serving)
    entered = np.count_nonzero(marked[1:] & ~marked[:-1])
    if entered < 3:
        return False
    if several or re.search(r"(?i)serving|neighb", " ".join([name, *labels.names])):
        shared = scan is not None and len(np.intersect1d(scan[marked], scan[~marked])) > 2
        return bool(shared or entered > 0.04 * len(marked))
    return bool(entered > 0.8 * marked.sum() and entered > 0.04 * len(marked))


def marked_rows(labels: Cells, names: set[str]) -> Mask:
    return np.array([name.lower() in names for name in (*labels.names, "")])[labels.codes]
