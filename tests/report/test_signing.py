"""What makes a report fit to sign and to mail, and its workbook, read back by another library."""

import html
import re
import shutil
import zipfile
from datetime import datetime
from pathlib import Path

import fastexcel
import pytest

from in_process import run
from tetrafade.report.text.job_text import for_the_customer

FIXTURES = Path(__file__).parents[1] / "fixtures"
CELLS = ("=1+1", "<r><t>0070</t></r>")
PARTICULARS = """
[analyze]
freq = 390
threshold = -94
require = 95
figures = "svg"
skip = "spoilt.csv"
[report]
customer = "=HYPERLINK(1) <script>"
firm = "Example Radio"
cable-loss = 1.5
calibrated = 2026-03-31
logo = "logo.png"
"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """North at 10 m/s from 10:00:00. A hole lasts from 40 to 60 s, and a handover is at 80 s."""
    folder = tmp_path_factory.mktemp("signing")
    rows = (
        f"2026-05-04T10:{n // 600:02d}:{n % 600 / 10:04.1f}Z,"
        f"{-115 if 400 <= n < 600 else -70 - n % 7},"
        f"{48 + n / 111_190:.7f},11,{CELLS[n >= 800]}"
        for n in range(1000)
    )
    (folder / "drive.csv").write_text("\n".join(["time,rssi,lat,lon,cell", *rows]))
    (folder / "spoilt.csv").write_text("1,2")
    (folder / "tetrafade.toml").write_text(PARTICULARS)
    shutil.copy(FIXTURES / "project1" / "logo.png", folder)
    run("analyze", folder)
    return folder / "report"


def shown(report):
    return (
        (report / "report.html").read_text("utf-8").partition("<body>")[2].partition("<script")[0]
    )


def test_the_page_has_the_particulars_and_a_place_to_sign(report):
    page = shown(report)
    signing = html.unescape(page.partition('id="sign-off"')[2].partition("</section>")[0])
    for words in ("2026-05-04", "1.5 dB, not corrected for", "2026-03-31", "spoilt.csv", "Fail: "):
        assert words in signing
    assert "Received by, for =HYPERLINK(1) <script>" in signing
    assert (signing.count("Signature"), 'class="logo" src="data:image/png' in page) == (2, True)


def test_a_test_of_coverage_keeps_fading_and_flags_from_the_customer(report):
    first, _, rest = shown(report).partition("</nav>")[2].partition("<section")
    assert not re.search("fad|sampl", first.partition('class="beside"')[0], re.IGNORECASE)
    assert rest.index("<h2>Sign-off") < rest.index("<h2>Appendix: Fading")
    assert not re.search(r"tetrafade view|--[a-z]", first + rest.partition('id="method"')[0])


def test_without_a_test_the_fading_leads_and_the_log_names_the_radio(tmp_path):
    run("analyze", FIXTURES / "v1" / "capture.log", "--out", tmp_path, "--figures", "svg")
    page = shown(tmp_path)
    assert "What kind of fading?" in page.partition("<section")[0]
    assert "Appendix" not in page
    assert "MOTOROLA 0,TETRAFADE VIRTUAL RADIO,1.0" in page
    assert "<dt>Measured</dt><dd>2026-12-20</dd>" in page


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("It may read low. If you know, give --meter-mean.", "It may read low."),
        ("No site was given (--site or --sites).", "No site was given."),
        ("Only 8 fit; --window 20 would give 41.", "Only 8 fit."),
        ("It is -94.5 dBm. Drive there again.", "It is -94.5 dBm. Drive there again."),
    ],
)
def test_only_advice_on_flags_is_kept_from_the_customer(text, kept):
    assert for_the_customer(text) == kept


def test_the_workbook_has_times_units_and_rounded_numbers(report):
    book = fastexcel.read_excel(report / "report.xlsx")
    assert book.sheet_names == ["Summary", "Floors", "Holes", "Tiles", "Handovers"]
    (hole,), (handover,) = (
        book.load_sheet(n).to_polars().to_dicts() for n in ("Holes", "Handovers")
    )
    assert abs((hole["Began (UTC)"] - datetime(2026, 5, 4, 10, 0, 40)).total_seconds()) <= 1
    assert (hole["Length (m)"], hole["Lasted (s)"]) == pytest.approx((200, 20), rel=0.06)
    assert (
        hole["Latitude (°)"] == round(hole["Latitude (°)"], 5) == pytest.approx(48.0045, abs=1e-4)
    )
    assert handover["Time (UTC)"] == datetime(2026, 5, 4, 10, 1, 20)
    assert (handover["From cell"], handover["To cell"].strip()) == CELLS
    tiles = book.load_sheet("Tiles").to_polars()
    assert (tiles["Result"] == "failed").sum() == 2
    summary = dict(book.load_sheet("Summary", header_row=None, dtypes="string").to_polars().rows())
    assert (summary["Verdict"], summary["Customer"]) == ("fail", "=HYPERLINK(1) <script>")
    with zipfile.ZipFile(report / "report.xlsx") as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_a_project_that_stood_still_has_its_hours_and_a_place_to_sign(tmp_path):
    rows = (f"{n},{-100 if n % 10 == 0 else -80 - n % 7}" for n in range(3000))
    (tmp_path / "desk.csv").write_text("\n".join(["time,rssi", *rows]))
    settings = 'still = true\nfreq = 390\nthreshold = -94\nrequire = 95\nfigures = "svg"'
    (tmp_path / "tetrafade.toml").write_text(f"[analyze]\n{settings}")
    run("analyze", tmp_path, "--out", tmp_path / "report", "--so-far", tmp_path / ".so-far")
    (hour,) = (
        fastexcel.read_excel(tmp_path / "report" / "report.xlsx")
        .load_sheet("Hours")
        .to_polars()
        .to_dicts()
    )
    assert hour["Available (%)"] == pytest.approx(90, abs=0.2)
    assert "Signature" in shown(tmp_path / "report")
