"""Floor plans from PNG, JPEG and PDF files, as pictures that any browser can show."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from PIL import Image, ImageOps

from tetrafade._errors import DataError, UsageError
from tetrafade.drive.walks.waypoints import LEAST_SCALE, MOST_FLOORS, MOST_SCALE, Floor, FloorPlan

_LONGEST_SIDE_PX = 3000  # enough to read room names, and small enough for a tablet
_LARGEST_PNG_BYTES = 1_500_000  # a larger one is a scan or a photograph, which suits JPEG


def read_floors(plans: Sequence[str | Path], scales: Sequence[float] = ()) -> tuple[Floor, ...]:
    """Reads the floor plans that the user named.

    Each plan is `FILE`, `NAME=FILE` or `FILE.pdf#PAGE`. One scale serves all, or one each.
    """
    named = [each for plan in plans for each in _read(str(plan))]
    names = [name for name, _ in named]
    if len(named) > MOST_FLOORS:
        raise UsageError(f"That is {len(named)} plans; the limit is {MOST_FLOORS}. Give fewer.")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise UsageError(f"Two plans are called {twice!r}. Name each, like --plan Ground=a.png.")
    if len(scales) not in (0, 1, len(named)):
        raise UsageError(
            f"There are {len(scales)} scales for {len(named)} plans. Give one --plan-scale for "
            "all, or one for each in the same order."
        )
    if not all(LEAST_SCALE <= scale <= MOST_SCALE for scale in scales):
        raise UsageError("That --plan-scale cannot be right. Give metres a pixel, like 0.05.")
    return tuple(
        Floor(name, plan, scales[i % len(scales)] if scales else None)
        for i, (name, plan) in enumerate(named)
    )


def _read(given: str) -> list[tuple[str, FloorPlan]]:
    name, page = "", None
    if not Path(given).exists() and (match := re.fullmatch(r"(.+)#(\d{1,6})", given)):
        given, page = match[1], int(match[2])
    if not Path(given).exists() and "=" in given:
        name, _, given = given.partition("=")
    path = Path(given)
    try:
        if path.exists() and not path.is_file():
            raise DataError(f"{path}: is not a file. Give the plan as a PNG, JPEG or PDF file.")
        with path.open("rb") as file:
            is_pdf = b"%PDF-" in file.read(1024)
    except OSError as error:
        raise DataError(
            f"{path}: cannot be read ({error.strerror}). Check the plan's name and permissions."
        ) from error
    if not is_pdf:
        if page is not None:
            raise UsageError(f"{path}: is not a PDF, so it has no pages. Leave out #{page}.")
        return [(name or path.stem, _picture(path))]
    pages = list(_pages(path, page))
    plain = len(pages) == 1 and (name or page is None)
    return [((name or path.stem) + ("" if plain else f" page {n}"), plan) for n, plan in pages]


def _picture(path: Path) -> FloorPlan:
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # of size, which has a hard limit too
            Image.open(path, formats=("PNG", "JPEG")) as file,
        ):
            image = ImageOps.exif_transpose(file)  # a photograph of the fire plan, held upright
            return _encoded(image, *image.size)
    except Image.DecompressionBombError as error:
        raise DataError(f"{path}: has too many pixels. Export the plan smaller.") from error
    except (OSError, ValueError, SyntaxError) as error:
        raise DataError(
            f"{path}: is not a whole PNG, JPEG or PDF file. Export the plan as one of those."
        ) from error


def _pages(path: Path, wanted: int | None) -> Iterator[tuple[int, FloorPlan]]:
    """Renders a PDF's pages as plans. Its points (1/72 inch) stand in for pixels."""
    import pypdfium2

    try:
        with pypdfium2.PdfDocument(path) as document:
            count = len(document)
            if not (count <= MOST_FLOORS if wanted is None else 1 <= wanted <= count):
                raise UsageError(f"{path}: has {count} pages. Name one, like {path.name}#1.")
            for number in range(1, count + 1) if wanted is None else [wanted]:
                page = document[number - 1]
                size = page.get_size()
                yield number, _encoded(page.render(_LONGEST_SIDE_PX / max(size)).to_pil(), *size)
    except pypdfium2.PdfiumError as error:
        raise DataError(
            f"{path}: the PDF is damaged or needs a password. Export the page as a PNG."
        ) from error


def _encoded(image: Image.Image, width_px: float, height_px: float) -> FloorPlan:
    """Encodes a plan afresh, so that nothing but the picture goes into a log or a report."""
    if image.mode.startswith("I"):  # 16-bit grey, which a plain conversion would clip to white
        image = image.convert("I").point(lambda value: value / 257).convert("L")
    if image.has_transparency_data:
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    image = image.convert("RGB")
    image.thumbnail((_LONGEST_SIDE_PX, _LONGEST_SIDE_PX))
    image.info.clear()
    image.save(png := io.BytesIO(), "PNG", compress_level=4)
    if png.tell() <= _LARGEST_PNG_BYTES:
        return FloorPlan(png.getvalue(), "image/png", width_px, height_px)
    image.save(jpeg := io.BytesIO(), "JPEG", quality=80)
    return FloorPlan(jpeg.getvalue(), "image/jpeg", width_px, height_px)
