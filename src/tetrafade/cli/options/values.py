"""Kinds of option value that several commands share."""

import math
from pathlib import Path

import click

from tetrafade._errors import UsageError
from tetrafade._units import parse_hertz


class _Hertz(click.ParamType[float]):
    name = "frequency"

    def __init__(self, *, bare_is_mhz: bool) -> None:
        self._bare_is_mhz = bare_is_mhz

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            return parse_hertz(str(value), bare_is_mhz=self._bare_is_mhz)
        except UsageError as error:
            self.fail(str(error), param, ctx)


class _Number(click.ParamType[float]):
    """A number within a range. Unlike click's own, it refuses `nan` and `inf`."""

    name = "number"

    def __init__(self, lowest: float, wanted: str) -> None:
        self._lowest = lowest
        self._wanted = wanted

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and number >= self._lowest):
            self.fail(f"{value} is not {self._wanted}.", param, ctx)
        return number


class _Percent(_Number):
    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        return super().convert(str(value).strip().removesuffix("%"), param, ctx)


FILE = click.Path(path_type=Path, readable=False)  # the readers say what is wrong with it
BAUD = click.IntRange(50, 12_000_000)
CARRIER = _Hertz(bare_is_mhz=True)
HERTZ = _Hertz(bare_is_mhz=False)
FINITE = _Number(-math.inf, "a finite number")
NOT_NEGATIVE = _Number(0.0, "a number of zero or more")
POSITIVE = _Number(1e-12, "a number above zero")
PERCENT = _Percent(1e-12, "a share in per cent, like 95")
