"""The manual's examples, read as a user would read them."""

import re
from pathlib import Path

import pytest

import tetrafade
from tetrafade._api.view import record_of

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, containing):
    blocks = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)
    return next(block for block in blocks if containing in block)


@pytest.mark.parametrize(
    ("page", "containing", "levels_db"),
    [
        ("formats.md", "Drive 7", [-81.5, -84]),
        ("formats.md", "-81.5\n", [-81.5, -84]),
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


def test_the_example_profile(tmp_path):
    (tmp_path / "radio.toml").write_text(example("field-guide.md", "scale_db"), "utf-8")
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
