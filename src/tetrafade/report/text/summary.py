"""What `analyze` prints: one screen of answers, and the detail if it is asked for."""

import textwrap
from collections.abc import Iterable, Sequence

from tetrafade.analysis.result import Result, background
from tetrafade.drive.recording import ReadLog
from tetrafade.report.still import text as still_text
from tetrafade.report.text import (
    carrier_text,
    coverage_rows,
    coverage_text,
    fading_text,
    meter_text,
    place_text,
    quantities,
    reading_text,
    verdict_text,
)
from tetrafade.report.text import sentences as words

_WIDTH, _ROWS = 79, 24
_READ_ROWS = 6
_TOPIC_WIDTH = 10
_HOLES_LISTED = 10


def summary(result: Result, *, verbose: bool = False) -> str:
    part = result.overall
    lines = [(each.topic, f"{each.headline}. {each.sentence}") for each in words.answers(result)]
    if test := part.acceptance:
        rule = f"{verdict_text.rule(test)} {verdict_text.tiles(test)}"
        lines.insert(1 + bool(result.change), ("Rule", rule))
    lines += [
        ("Handovers", place_text.handovers(result)),
        ("Level", f"{coverage_text.shadowing(part)} {coverage_text.path_loss(part)}".strip()),
        ("Carriers", " ".join(carrier_text.findings(result))),
        (
            "Record" if part.still else "Route",
            f"{words.route(result)} {words.SYNTHETIC * result.synthetic}".strip(),
        ),
    ]
    answers = "\n".join(_beside(topic, text) for topic, text in lines if text)
    if not verbose:
        answers += "\n" + _read_line(result, _ROWS - answers.count("\n") - 1)
    return "\n\n".join(block for block in (answers, *(_detail(result) if verbose else ())) if block)


def _beside(topic: str, text: str) -> str:
    return _fill(text, topic.ljust(_TOPIC_WIDTH), " " * _TOPIC_WIDTH)


def _read_line(result: Result, rows_left: int) -> str:
    """How the files were read, as fully as the screen has room for."""
    for text in reading_text.briefly(background(result).read_logs, len(result.parts)):
        if (line := _beside("Read", text)).count("\n") < min(rows_left, _READ_ROWS):
            break
    return line


def _detail(result: Result) -> list[str]:
    part = result.overall
    if part.still:
        return _still_detail(result)
    carriers = [each.carrier for each in result.parts if each.carrier]
    tables = [
        coverage_rows.threshold_rows(part),
        verdict_text.place_rows(part.acceptance) if part.acceptance else [],
        place_text.floor_change_rows(result.change) if result.change else [],
        coverage_rows.hole_rows(result, _HOLES_LISTED),
        coverage_rows.hole_rows(result, _HOLES_LISTED, outside=True),
        place_text.marker_rows(result, _HOLES_LISTED),
        place_text.handover_rows(result, _HOLES_LISTED),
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
    if part.windows or part.model:
        counts = "\n".join(table(fading_text.level_rows(part)))
        blocks.append(f"{counts}\n{wrap(fading_text.level_notes(part))}".rstrip())
    return [*blocks, read_logs(background(result).read_logs)]


def _still_detail(result: Result) -> list[str]:
    part = result.overall
    tables = [*still_text.level_tables(result).values(), still_text.count_rows(part)]
    notes = [f"Note: {note.text}" for note in part.notes]
    return [
        *("\n".join(table(rows)) for rows in tables if len(rows) > 1),
        wrap([part.sampling.summary, still_text.channel(part), *notes]),
        read_logs(background(result).read_logs),
    ]


def read_logs(read: Iterable[ReadLog]) -> str:
    """What each file was taken to be."""
    blocks = []
    for read_log in read:
        blocks.append(quantities.printable(f"Read {read_log.path} as {read_log.format}"))
        blocks.append(wrap(reading_text.details(read_log), "  "))
        if len(rows := reading_text.first_rows(read_log)) > 1:
            blocks += [
                "  The first rows, as understood:",
                *(f"  {line}" for line in table(rows, 2)),
            ]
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


def table(rows: Sequence[Sequence[str]], indent: int = 0) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    between = "  " if sum(widths) + 2 * (len(widths) - 1) <= _WIDTH - indent else " "
    return [
        between.join(
            cell.rjust(width) if i else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
