"""Draws plots for print, with matplotlib."""

import struct
import textwrap
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from tetrafade.report.figures.path_loss_plots import LevelPlot
from tetrafade.report.figures.plot_specs import BLACK, GREY, Plot, Series

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold a dollar sign
    "text.usetex": False,
    "text.hinting": "none",  # slow, and of no use at this many dots an inch
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,
    "svg.hashsalt": "tetrafade",
}
_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}
_SHAPES = "os^DvP<X>ph*"
_PANEL_INCHES, _AXES_INCHES, _LINE_INCHES = 5.6, 3.4, 0.165
_DOTS_PER_INCH = 300


def save(panels: Sequence[Plot], caption: str, stem: Path, formats: Sequence[str]) -> None:
    """Draws one figure, and saves it in each format.

    The caption says how well the fading was sampled, and stays with a figure that is taken out of
    the report.
    """
    lines = textwrap.wrap(caption, 88 * len(panels))
    legend_inches = _LINE_INCHES * ((max(len(plot.series) for plot in panels) + 3) // 2)
    below_inches = 0.5 + legend_inches + 0.15 * len(lines) + 0.1
    width, height = _PANEL_INCHES * len(panels), below_inches + _AXES_INCHES + 0.35
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(width, height), dpi=_DOTS_PER_INCH)
        for i, plot in enumerate(panels):
            left, across = (i * _PANEL_INCHES + 0.85) / width, (_PANEL_INCHES - 1.05) / width
            _draw(
                figure.add_axes((left, below_inches / height, across, _AXES_INCHES / height)), plot
            )
        figure.text(0.15 / width, 0.08 / height, "\n".join(lines), size=8, va="bottom")
        for kind in formats:
            path = stem.with_suffix(f".{kind}")
            if kind == "png":
                path.write_bytes(_png(figure, caption))
            else:
                details = {"Subject" if kind == "pdf" else "Description": caption}
                figure.savefig(path, dpi=_DOTS_PER_INCH, metadata=details)


def _png(figure: Figure, caption: str) -> bytes:
    """Pillow tries five filters on every row. With none, line art packs thrice as fast."""
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each opens with its filter's number
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[:, :, colour]
    dots_per_m = round(_DOTS_PER_INCH / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", dots_per_m, dots_per_m, 1),
        b"iTXtDescription\0\0\0\0\0" + caption.encode("utf-8", "replace"),
        b"IDAT" + zlib.compress(rows.data, 2),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each))
        for each in chunks
    )


def _draw(axes: Axes, plot: Plot) -> None:
    log_y = not isinstance(plot, LevelPlot)
    axes.set(yscale="log" if log_y else "linear", xscale="log" if plot.log_x else "linear")
    axes.set(xlim=plot.x_range, ylim=plot.y_range)
    # With the labels placed and no minor ticks, matplotlib draws in a fraction of the time.
    axes.set_title(plot.title, y=1)
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    axes.xaxis.set_label_coords(0.5, -0.085)
    axes.yaxis.set_label_coords(-0.13, 0.5)
    logarithmic = [(axes.yaxis, plot.y_range)] * log_y + [(axes.xaxis, plot.x_range)] * plot.log_x
    for axis, (low, high) in logarithmic:
        axis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high / low < 200 else (1,), numticks=12)
        )
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_locator(NullLocator())
    axes.grid(color="#DDDDDD", linewidth=0.5)
    keys: list[tuple[Artist, str]] = [
        (_series(axes, each, log_y), each.name) for each in plot.series
    ]
    for start, end in plot.shaded:
        axes.axvspan(start, end, color="#F0F0F0", zorder=0)
    if any(each.sure is not None and not each.sure.all() for each in plot.series):
        hollow = Line2D([], [], color=GREY, marker="o", mfc="white", ms=4, ls=":")
        keys.append((hollow, "Not resolved by the sampling"))
    for label, x in plot.rules.items():
        axes.axvline(x, color=BLACK, linewidth=0.7, linestyle="--")
        axes.text(x, 0.98, f" {label}", transform=axes.get_xaxis_transform(), va="top", size=8)
    # The labels are set afterwards, as one that begins with an underscore would be dropped.
    legend = axes.legend(
        [key for key, _ in keys],
        ["name"] * len(keys),
        loc="upper center",
        bbox_to_anchor=(0.44, -0.14),
        ncols=2,
        frameon=False,
        columnspacing=1.2,
    )
    for text, (_, label) in zip(legend.get_texts(), keys, strict=True):
        text.set_text(label)


def _series(axes: Axes, series: Series, log_y: bool) -> Artist:
    x, y, colour = series.x, np.where((series.y > 0) | (not log_y), series.y, np.nan), series.colour
    if series.band is not None:
        low, high = np.maximum(series.band, 1e-12 if log_y else -np.inf)
        axes.fill_between(x, low, high, ~np.isnan(y), color=colour, alpha=0.18, linewidth=0)
    if series.kind == "specks":
        return axes.plot(x, y, ".", color=colour, ms=3, alpha=0.6, mew=0)[0]
    if series.kind == "line":
        width = 0.9 if colour == GREY else 1.4
        return axes.plot(x, y, _DASHES[series.dash], color=colour, linewidth=width)[0]
    style: dict[str, Any] = {"color": colour, "marker": _SHAPES[series.shape % len(_SHAPES)]}
    style.update(ms=3.2, mew=0.7, linewidth=1.0, zorder=3)
    axes.plot(x, y, ":", mfc="white", **style)
    return axes.plot(x, y if series.sure is None else np.where(series.sure, y, np.nan), **style)[0]
