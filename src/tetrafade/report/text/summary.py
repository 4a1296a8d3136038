"""What `analyze` prints: one screen of answers, and the detail if it is asked for."""

import textwrap
from collections.abc import Iterable, Sequence

from tetrafade.analysis.result import Result, background
from tetrafade.drive.recording import ReadLog
from tetrafade.report.text import (
    carrier_text,
    coverage_rows,
    coverage_text,
    fading_text,
    meter_text,
    quantities,
)
from tetrafade.report.text import sentences as words

_WIDTH = 79
_TOPIC_WIDTH = 10
_HOLES_LISTED = 10


def summary(result: Result, *, verbose: bool = False) -> str:
    part = result.overall
    lines = [(each.topic, f"{each.headline}. {each.sentence}") for each in words.answers(result)]
    if part.acceptance:
        lines.insert(1, ("Tiles", coverage_text.acceptance(part.acceptance)))
    lines += [
        ("Level", f"{coverage_text.shadowing(part)} {coverage_text.path_loss(part)}".strip()),
        ("Carriers", " ".join(carrier_text.findings(result))),
        ("Route", f"{words.route(result)} {words.SYNTHETIC * result.synthetic}".strip()),
    ]
    if not verbose:
        lines.append(("Read", _briefly(background(result).read_logs, len(result.parts))))
    answers = "\n".join(_beside(topic, text) for topic, text in lines if text)
    return "\n\n".join(block for block in (answers, *(_detail(result) if verbose else ())) if block)


def _beside(topic: str, text: str) -> str:
    return _fill(text, topic.ljust(_TOPIC_WIDTH), " " * _TOPIC_WIDTH)


def _briefly(read: Sequence[ReadLog], parts: int) -> str:
    """How the files were read, in short. What may have been mistaken or lost still shows."""
    first, skipped = read[0], sum(sum((+each.skipped).values()) for each in read)
    text = (
        f"{first.path} as {first.format}"
        if len(read) == 1
        else quantities.counted(len(read), "file")
    )
    if len(levels := {each.columns["level"] for each in read if "level" in each.columns}) == 1:
        text += f"; level = {levels.pop()}"
    text += f"; skipped: {skipped:,}" * bool(skipped)
    notes = sum(len(each.notes) for each in read)
    more = [f"the {parts} parts"] * (parts > 1) + [quantities.counted(notes, "note")] * bool(notes)
    return f"{text}. --verbose adds {''.join(each + ', ' for each in more)}counts and tables."


def _detail(result: Result) -> list[str]:
    part = result.overall
    carriers = [each.carrier for each in result.parts if each.carrier]
    tables = [
        coverage_rows.threshold_rows(part),
        coverage_rows.hole_rows(result, _HOLES_LISTED),
        meter_text.fade_rows(part),
        coverage_rows.exceeded_rows(part) if part.local_mean else [],
        coverage_rows.site_rows(part),
        carrier_text.scan_rows(carriers, part.level_unit),
        words.parts_rows(result) if len(result.parts) > 1 else [],
    ]
    blocks = ["\n".join(table(rows)) for rows in tables if len(rows) > 1]
    fading = [part.sampling.summary, *words.about_the_windows(result)]
    blocks.append(wrap(f"Note: {note.text}" for note in part.notes))
    blocks.append(wrap([*fading, *fading_text.fading_findings(part)]))
    if part.windows:
        counts = "\n".join(table(fading_text.level_rows(part)))
        blocks.append(f"{counts}\n{wrap(fading_text.level_notes(part))}".rstrip())
    return [*blocks, read_logs(background(result).read_logs)]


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
    return "\n".join(_fill(text, indent, indent + "  ") for text in texts if text)


def _fill(text: str, first: str, rest: str) -> str:
    wrapper = textwrap.TextWrapper(
        _WIDTH, first, rest, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(quantities.printable(text))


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
