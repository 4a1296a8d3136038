"""What the summary says of how a file was read."""

import numpy as np
import pytest

import tetrafade
from plain_table import LATS, LEVEL_DB, MOMENTS, read
from synthetic import LON, write_table
from tetrafade._api import campaign
from tetrafade.formats.options import ReadOptions
from tetrafade.report.page._along_route import AlongRoute
from tetrafade.report.text.summary import summary

COLUMNS = {
    "Stamp": [moment.isoformat() for moment in MOMENTS],
    "GPS Lat": LATS,
    "GPS Lon": np.full(240, LON),
    "Velocity": np.full(240, 43.2),
    "RSSI": LEVEL_DB,
    "Battery": np.full(240, 80),
}


@pytest.fixture
def result(tmp_path):
    return tetrafade.analyze(read(tmp_path, **COLUMNS), 390e6)


def test_the_read_line_names_each_column_its_unit_and_what_was_assumed(result):
    line = " ".join(summary(result).partition("\nRead ")[2].split())
    for said in (
        "level = RSSI (dBm)",
        "time = Stamp (",
        "position = GPS Lat, GPS Lon (degrees)",
        "speed = Velocity (km/h)",
        "Assumed: speed in km/h, as the positions show; times are UTC.",
    ):
        assert said in line


def test_verbose_shows_the_first_rows_and_the_unused_columns(result):
    text = summary(result, verbose=True)
    assert "Columns not used: Battery\n" in text
    first_row = text.partition("as understood:\n")[2].splitlines()[1].split()
    assert first_row == [
        "2026-03-14",
        "09:00:00.000",
        "-80.0",
        f"{LATS[0]:.5f}",
        f"{LON:.5f}",
        "43.2",
    ]
    assert result.input["files"][0]["unused_columns"] == ["Battery"]


def test_long_headings_do_not_push_the_summary_off_the_screen(tmp_path):
    columns = {f"{name} {'as the instrument gave it ' * 6}": v for name, v in COLUMNS.items()}
    text = summary(tetrafade.analyze(read(tmp_path, **columns), 390e6, require=95))
    assert len(text.splitlines()) <= 24
    assert "--verbose shows 2 assumptions." in " ".join(text.split())


def test_a_railways_trace_is_labelled_by_chainage(tmp_path):
    path = write_table(tmp_path / "t.csv", chainage_m=12_900 - 10 * np.arange(240), rssi=LEVEL_DB)
    result = campaign.run([campaign.Input(path)], ReadOptions(freq_hz=390e6), {}, for_report=True)
    axis = AlongRoute(result).trace()["layout"]["xaxis"]
    assert axis["ticktext"][:2] == ["12+800", "12+600"]
    assert axis["tickvals"][:2] == pytest.approx([0.1, 0.3])


def test_a_hole_in_a_fleets_table_names_its_radio(tmp_path):
    ssi = np.arange(240) // 120 + 7001
    columns = COLUMNS | {"ssi": ssi, "RSSI": LEVEL_DB - 40 * (ssi == 7002)}
    text = summary(tetrafade.analyze(read(tmp_path, **columns), 390e6))
    assert "of low level, on the route of ssi 7002 (" in " ".join(text.split())
