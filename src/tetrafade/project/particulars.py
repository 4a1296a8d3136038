"""What a report says of the job, beyond the logs: who it is for, and what it was measured with."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tetrafade._errors import DataError
from tetrafade.project.file import Project

# The keys of [report], with their labels.
LABELS = {
    "customer": "Customer",
    "firm": "Firm",
    "tester": "Tester",
    "antenna": "Antenna",
    "cable-loss": "Cable loss",
    "calibrated": "Calibrated",
    "logo": "Logo",
}
_LOGO_PX = (720, 240)


@dataclass(frozen=True, eq=False)
class Particulars:
    said: Mapping[str, str] = field(default_factory=dict)  # by key
    logo_png: bytes = b""
    left_out: Sequence[tuple[str, str]] = ()  # the folder's files that were not read, and why


def particulars_of(project: Project, left_out: Sequence[tuple[str, str]]) -> Particulars:
    said = said_of(project)
    logo = said.pop("logo", "")
    return Particulars(said, logo_png(project.path(logo)) if logo else b"", left_out)


def said_of(project: Project) -> dict[str, str]:
    """The checked values of [report], as text."""
    project.check_keys("[report]", project.report, LABELS)
    said = {}
    for key, value in project.report.items():
        if key == "cable-loss":
            if type(value) not in (int, float) or not 0 <= value < math.inf:
                raise project.fault("[report] cable-loss", "give dB, zero or more, like 1.5.")
            value = f"{value:g} dB"
        elif isinstance(value, bool | list | dict):
            raise project.fault(f"[report] {key}", "give text in quotes.")
        said[key] = str(value)
    return said


def logo_png(path: Path) -> bytes:
    """Encoded afresh, so that nothing but a small picture goes into the report."""
    from PIL import Image

    try:
        with Image.open(path, formats=("PNG", "JPEG", "GIF", "BMP", "WEBP")) as file:
            image = file.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise DataError(
            f"{path}: the logo is missing, or is not a whole picture. Give a PNG or JPEG file."
        ) from error
    image.thumbnail(_LOGO_PX)
    image.info.clear()
    image.save(png := io.BytesIO(), "PNG")
    return png.getvalue()
