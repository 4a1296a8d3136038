"""How one make of radio is asked for its level, and how its answer is scaled."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from tetrafade_drivers.errors import DeviceError

# Only the read form is sure to change nothing. The bare +CSQ is the one known exception.
_QUERY = re.compile(r"AT[+*^%$#][A-Z][A-Z0-9]*\?|AT\+CSQ")


@dataclass(frozen=True)
class Profile:
    """A make's level query and scale.

    dBm = `offset_db` + `scale_db` × the code that the group `level` of `reply` finds.
    """

    name: str = "standard +CSQ"
    query: str = "AT+CSQ?"
    reply: str = r"\+CSQ: *(?P<level>\d{1,3})(?P<rest> *, *\d{1,3})? *$"
    scale_db: float = 2.0
    offset_db: float = -113.0
    no_service: tuple[float, ...] = (99,)
    lowest: float = 0  # the codes at which the meter saturates
    highest: float = 31

    @property
    def queries(self) -> tuple[str, ...]:
        return (self.query, "AT+CSQ") if self.query == "AT+CSQ?" else (self.query,)


STANDARD = Profile()


def load_profile(path: Path) -> Profile:
    import tomllib  # every command loads this module, and few read a profile

    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise DeviceError(
            f"{path}: cannot be read as a profile ({error}). It must be TOML in UTF-8."
        ) from error
    return make_profile({"name": path.stem, **table}, str(path))


def make_profile(table: Mapping[str, Any], place: str) -> Profile:
    def refuse(cause: str) -> DeviceError:
        return DeviceError(f"{place}: {cause}. The field guide has an example profile.")

    names = [field.name for field in fields(Profile)]
    if strange := sorted(set(table) - set(names)):
        raise refuse(f"unknown key {strange[0]!r}; the keys are {', '.join(names)}")
    if missing := sorted({"query", "reply", "scale_db", "offset_db"} - set(table)):
        raise refuse(f"the key {missing[0]!r} is missing")
    values = {"name": "", "no_service": (), "lowest": -1e9, "highest": 1e9, **table}
    codes = values["no_service"]
    values["no_service"] = tuple(codes) if isinstance(codes, list | tuple) else (codes,)
    numbers = [values[key] for key in ("scale_db", "offset_db", "lowest", "highest")]
    if not all(_is_number(number) for number in (*numbers, *values["no_service"])):
        raise refuse("scale_db, offset_db, lowest, highest and no_service must be numbers")
    if not all(isinstance(values[key], str) for key in ("name", "query", "reply")):
        raise refuse("name, query and reply must be text in quotes")
    if not _QUERY.fullmatch(values["query"]):
        raise refuse(
            f"{values['query']!r} might alter the radio; only a query like AT+XYZ? is sent"
        )
    try:
        groups = re.compile(values["reply"]).groupindex
    except (re.error, OverflowError) as error:
        raise refuse(f"reply is not a regular expression ({error})") from error
    if "level" not in groups:
        raise refuse("reply needs a group (?P<level>...) around the number")
    return Profile(**values)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e12
