"""The short summary that `analyze` prints."""

import textwrap
from collections.abc import Iterable, Sequence

from tetrafade.analysis.result import Result, background
from tetrafade.drive.recording import ReadLog
from tetrafade.report import fading_text, quantities
from tetrafade.report import sentences as words

_WIDTH = 79


def summary(result: Result) -> str:
    part = result.overall
    opening = [part.sampling.summary] + [words.SYNTHETIC] * result.synthetic
    blocks = [wrap(opening), wrap(words.findings(result))]
    if part.windows:
        blocks.append(
            "\n".join([*table(fading_text.level_rows(part)), *fading_text.level_notes(part)])
        )
    if len(result.parts) > 1:
        blocks.append("\n".join(table(words.parts_rows(result))))
    blocks.append(read_logs(background(result).read_logs))
    return "\n\n".join(block for block in blocks if block)


def read_logs(read: Iterable[ReadLog]) -> str:
    """What each file was taken to be."""
    blocks = []
    for read_log in read:
        details = ["; ".join(f"{role} = {column}" for role, column in read_log.columns.items())]
        if skipped := +read_log.skipped:
            details.append("Skipped " + "; ".join(f"{why}: {n:,}" for why, n in skipped.items()))
        blocks.append(quantities.printable(f"Read {read_log.path} as {read_log.format}"))
        blocks.append(wrap([*details, *read_log.notes], "  "))
    return "\n".join(block for block in blocks if block)


def warnings(texts: Iterable[str]) -> str:
    return wrap(f"Warning: {text}" for text in texts)


def wrap(texts: Iterable[str], indent: str = "") -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, indent, indent + "  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(quantities.printable(text)) for text in texts if text)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    between = "  " if sum(widths) + 2 * (len(widths) - 1) <= _WIDTH else " "
    return [
        between.join(
            cell.rjust(width) if i else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
