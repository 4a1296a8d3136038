"""A command's options as a form, and what was typed there as values for tetrafade.toml."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

import click

from tetrafade._errors import UsageError
from tetrafade.project.file import Change, Table
from tetrafade.project.options import Options
from tetrafade.project.particulars import LABELS

_APART = ";"  # between the values of an option that may be repeated


def fields_of(options: Options, table: Table, but: Collection[str] = ()) -> list[dict[str, Any]]:
    """Files are chosen by dropping them in, so options that name one have no field."""
    return [
        {
            "key": key,
            "help": option.help or "",
            "choices": list(getattr(option.type, "choices", ())),
            "tick": option.is_flag,
            "several": option.multiple,
            "value": _shown(table.get(key, ""), _APART + " " if option.multiple else ","),
        }
        for key, option in options.items()
        if key not in but and _is_typed(key, option)
    ]


def changes_of(
    place: tuple[str, ...], typed: Mapping[str, object], options: Options
) -> list[Change]:
    changes: list[Change] = []
    for key, given in typed.items():
        if key not in options or not _is_typed(key, option := options[key]):
            raise UsageError(f"There is no setting {key!r} here. Reload the page.")
        if option.is_flag:
            changes.append(((*place, key), True if given is True else None))
            continue
        items = given if isinstance(given, list) else [given]
        if option.multiple and isinstance(given, str):
            items = given.split(_APART)
        texts = [text for each in items if (text := str(each).strip())]
        values = texts if option.type is click.STRING else list(map(_number_or_text, texts))
        changes.append(((*place, key), values[0] if len(values) == 1 else values or None))
    return changes


def particular_changes(typed: Mapping[str, object]) -> list[Change]:
    if unknown := set(typed) - (set(LABELS) - {"logo"}):
        raise UsageError(f"There is no setting {min(unknown)!r} here. Reload the page.")
    texts = {key: str(value).strip() for key, value in typed.items()}
    return [
        (
            ("report", key),
            None if not text else _number_or_text(text) if key == "cable-loss" else text,
        )
        for key, text in texts.items()
    ]


def _is_typed(key: str, option: click.Option) -> bool:
    return not isinstance(option.type, click.Path) and not key.startswith("plan")


def _shown(value: object, apart: str) -> object:
    if isinstance(value, bool):
        return value
    return apart.join(map(str, value)) if isinstance(value, list) else str(value)


def _number_or_text(text: str) -> object:
    """A decimal comma and a typographic minus are understood. `1,000` is not, as it is unclear."""
    plain = re.sub(r"(?<=\d),(?=\d{1,2}$)", ".", text.replace("−", "-"))
    if re.fullmatch(r"-?\d{1,15}", plain):
        return int(plain)
    if re.fullmatch(r"-?\d*\.\d+", plain) and math.isfinite(float(plain)):
        return float(plain)
    return text
