"""The map's script and style sheet, each with Leaflet's own in front."""

import re
from functools import cache
from importlib.resources import files

_SOURCE_MAP = re.compile(r"(?m)^//# sourceMappingURL=.*")  # no page serves that file


@cache
def script() -> str:
    return _SOURCE_MAP.sub("", _joined("js"))


@cache
def style() -> str:
    return _joined("css")


def _joined(suffix: str) -> str:
    library = files("xstatic.pkg.leaflet") / "data" / f"leaflet.{suffix}"
    own = files("tetrafade.mapview") / f"map.{suffix}"
    return "\n".join(each.read_text(encoding="utf-8") for each in (library, own))
