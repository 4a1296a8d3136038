"""What the app needs to know of the commands that it runs. The command line supplies it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from tetrafade.formats.options import ReadOptions
from tetrafade.project.options import Options


@dataclass(frozen=True, eq=False)
class Commands:
    analyze: Options
    capture: Options
    # Both take values by the names of `analyze`'s parameters, and raise what it would raise.
    read_options: Callable[[Mapping[str, Any]], ReadOptions]
    check_settings: Callable[[Mapping[str, Any]], None]
