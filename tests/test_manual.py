"""The manual against the code: its examples, links, flags, options and JSON keys."""

import dataclasses
import re
import typing
from pathlib import Path

import pytest

import tetrafade
from surface import public_surface
from tetrafade._api.view import record_of
from tetrafade.cli._app import commands
from tetrafade.project.drives import checked
from tetrafade.project.file import read_project

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def example(page, containing):
    blocks = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    return next(block for block in blocks if containing in block)


@pytest.mark.parametrize(
    ("page", "containing", "levels_db"),
    [
        ("formats.md", "Drive 7", [-81.5, -84]),
        ("formats.md", "-81.5\n", [-81.5, -84]),
        ("formats.md", "timestamp,ssi", [-70, -74, -92, -88]),
        ("formats.md", "no_service", [-76, -78]),
        ("formats.md", "12+900", [-77, -79]),
        ("formats.md", "satellites: 7", [-73]),
        ("formats.md", "Span;0", [-75.25, -76.5, -79]),
        ("formats.md", "<kml>", [-75]),
        ("formats.md", "+CSQ", [-113 + 2 * 19]),
        ("formats.md", "GPGGA", [-57.3]),
        ("formats.md", '"lac"', [-67, -71]),
        ("formats.md", "time_s,level_db", [-75]),
        ("capture-log.md", "#tetrafade-capture", [-113 + 2 * 26]),
    ],
)
def test_each_format_example_reads_whole(tmp_path, page, containing, levels_db):
    (tmp_path / "example").write_text(example(page, containing), "utf-8")
    drive = tetrafade.read(tmp_path / "example")
    assert drive.level_db.tolist() == levels_db
    assert set(+record_of(drive).read_logs[0].skipped) <= {"title lines"}


def test_the_example_project(tmp_path):
    (tmp_path / "tetrafade.toml").write_text(example("projects.md", "format = 1"), "utf-8")
    values = checked(read_project(tmp_path), commands().analyze).values
    assert (values["thresholds_dbm"], values["before"]) == ((-94,), (tmp_path / "logs/march",))


def test_the_example_profile(tmp_path):
    (tmp_path / "radio.toml").write_text(example("terminals.md", "scale_db"), "utf-8")
    (tmp_path / "log").write_text("[12:00:01.0] +RSSI: 100\n")
    drive = tetrafade.read(tmp_path / "log", profile=tmp_path / "radio.toml")
    assert drive.level_db.tolist() == [-130 + 0.5 * 100]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [re.sub(r"\W+", "-", heading.lower()) for heading in headings]


def text_of(page, after="", before="\0"):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return text[text.index(after) :].partition(before)[0]


def quoted(text):
    """The names that stand alone in backticks."""
    return set(re.findall(r"`([a-z][a-z0-9_]*)[`=]", text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_is_continued_in_a_way_that_powershell_lacks(page):
    assert not re.findall(r"(?m)^ *tetrafade .*\\$", page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_flag_that_is_named_exists(page):
    offered = {tuple(line.split()[1:3]) for line in public_surface() if " --" in line}
    text = page.read_text("utf-8")
    for command, rest in re.findall(r"tetrafade ([a-z]+) ([^`\n]*)", text):
        assert {(command, flag) for flag in re.findall(r"--(?!help)[\w-]+", rest)} <= offered
    # `--first` is a benchmark's.
    known = {flag for _, flag in offered} | {"--help", "--first"}
    assert set(re.findall(r"`(--[\w-]+)", text)) <= known


@pytest.mark.parametrize(
    ("function", "after", "before", "column"),
    [("read", "## Options", "## Settings", 2), ("analyze", "## Settings", "\0", 1)],
)
def test_the_python_page_lists_exactly_the_keywords(function, after, before, column):
    rows = re.findall(r"(?m)^\|.*", text_of("python.md", after, before))
    listed = quoted(" ".join(row.split("|")[column] for row in rows))
    keywords = re.findall(rf"(?m)^{function}\((\w+)\) keyword", "\n".join(public_surface()))
    assert listed == set(keywords) - {"gps", "per_window", "before"}  # those are in the signatures


def json_names(kind):
    """The keys under a type of the result, and the fixed words that their values may be."""
    keys, words = set(), set()
    inner = typing.get_args(kind)
    if typing.get_origin(kind) is typing.Literal:
        return keys, set(inner)
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        keys = {field.name for field in dataclasses.fields(kind) if field.name[0] != "_"}
        inner = [hints[key] for key in keys]
    for each in inner:
        more_keys, more_words = json_names(each)
        keys, words = keys | more_keys, words | more_words
    return keys, words


def test_the_results_page_lists_exactly_the_json_keys(tmp_path):
    keys, words = json_names(tetrafade.Result)
    (tmp_path / "example").write_text(example("formats.md", "Drive 7"), "utf-8")
    result = tetrafade.analyze(tetrafade.read(tmp_path / "example"), 390e6)
    keys |= {*result.input, *result.input["files"][0]}
    listed = quoted(text_of("results.md", "## JSON"))
    assert keys - listed == set()
    # Those three are of the command `scan`.
    assert listed - keys - words - set(result.settings) - {"carriers", "scan", "offset_hz"} == set()
