"""A software radio's records in the capture log."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import tetrafade
from synthetic import read_log, said
from tetrafade._api.view import record_of
from tetrafade.air.findings import Bursts, Findings, Levels
from tetrafade.formats.logs import capture_format, sdr_format

V2 = Path(__file__).parents[2] / "fixtures" / "v2"
LOG = (V2 / "sdr.log").read_bytes()


def read(tmp_path, data, **options):
    (tmp_path / "drive.log").write_bytes(data)
    return tetrafade.read(tmp_path / "drive.log", **options)


@pytest.fixture(scope="module")
def whole():
    return tetrafade.read(V2 / "sdr.log")


def test_the_version_2_log_gives_the_counts_that_it_gave(whole):
    result = tetrafade.analyze(whole, levels_db=range(-15, 6, 5), window=40, step=20).to_dict()
    counted = json.loads((V2 / "sdr-counts.json").read_text())
    for part, was in zip([result["overall"], *result["parts"]], counted, strict=True):
        assert part["name"] == was.pop("name")
        for key, value in was.items():
            assert part[key] == pytest.approx(value, rel=1e-3), key
    assert re.search(r"offset -44\.[5-9].*lost samples: 150\.0 ms", said(whole))
    assert [event.name for event in record_of(whole).events] == ["bridge", ""]


@settings(max_examples=50)
@given(st.lists(arrays(np.int16, st.integers(1, 300)), max_size=4), st.integers(0, 1 << 40))
def test_levels_and_bursts_come_back_unchanged(runs, first):
    levels = [Levels(number, first + number, steps) for number, steps in enumerate(runs)]
    sinr_db, errors = np.array([np.nan, 12.5], "f2"), np.array([0, 118], "u1")
    causes = np.array([2, 1], "u1")
    sent = Bursts(7, np.array([first + 9, -28]), np.array([False, True]), sinr_db, errors, causes)
    ((_, data),) = sdr_format.encode(Findings(levels, [sent]))
    back = sdr_format.decode_readings(data)
    for ours, theirs in zip([*levels, sent], [*back.levels, *back.bursts], strict=True):
        np.testing.assert_equal(vars(ours), vars(theirs))


def test_a_band_full_of_noise_still_fits_the_logs_lines():
    noise = np.random.default_rng(0).integers(-32768, 32768, (400, 220), np.int16)
    records = list(sdr_format.encode(Findings([Levels(k, 0, row) for k, row in enumerate(noise)])))
    longest = max(len(capture_format.encode((1e5, *record))) for record in records)
    assert longest < capture_format.MAX_RECORD_BYTES
    back = [each.steps for _, data in records for each in sdr_format.decode_readings(data).levels]
    assert np.array_equal(back, noise)


def test_a_log_cut_anywhere_opens_with_the_levels_before(tmp_path, whole):
    sizes = []
    for size in np.linspace(len(LOG) // 5, len(LOG) * 2 // 5, 4).astype(int):
        drive = read(tmp_path, LOG[:size])
        assert np.array_equal(drive.level_db, whole.level_db[: len(drive)])
        sizes.append(len(drive))
    assert sizes == sorted(set(sizes))


def test_one_wrong_letter_in_the_levels_is_a_gap_and_never_a_wrong_level(tmp_path, whole):
    at = [match.end() for match in re.finditer(b" S< ", LOG)][8] + 400
    drive = read(tmp_path, LOG[:at] + (b"B" if LOG[at] == 65 else b"A") + LOG[at + 1 :])
    assert read_log(drive).skipped["damaged log lines"] == 1
    assert np.array_equal(drive.level_db, whole.level_db[np.isin(whole.time_s, drive.time_s)])
    assert 150 < len(whole) - len(drive) < 300
    assert [event.kind for event in record_of(drive).events].count("gap") == 2


@pytest.mark.parametrize(
    "note",
    [
        "arrived 5 3.0",
        "arrived 99999999 3.0",
        "arrived 900000 0.1",
        "arrived",
        "scanned 99999999999 0 0",
        "break gap 0 99999999999 - 0",
        "break lost 1 2 - nan",
        'carrier 0 {"freq_hz":"high"}',
        "carrier 0 [1]",
        "cell 0 5 {}",
    ],
)
def test_a_damaged_note_is_counted_and_moves_nothing(tmp_path, whole, note):
    at = LOG.index(b"\n3.", 1000) + 1
    drive = read(tmp_path, LOG[:at] + f"3.000000 S! {note}\n".encode() + LOG[at:])
    assert read_log(drive).skipped["damaged log lines"] == 1
    assert np.array_equal(drive.time_s, whole.time_s)


def test_the_clock_finds_the_loss_where_the_cells_did_not(tmp_path, whole):
    undecoded = re.sub(rb"S! break lost.*", b"S! shed 0", LOG)
    drive = read(tmp_path, undecoded)
    assert re.search(r"clock shows 0\.1[3-7] s of samples lost", said(drive))
    assert drive.time_s[-1] == pytest.approx(whole.time_s[-1], abs=0.02)


def test_so_it_does_where_a_kill_came_before_their_word(tmp_path):
    assert "clock shows 0.1" in said(read(tmp_path, LOG[: LOG.index(b"S! break lost")]))


def test_a_calibration_a_cell_and_a_carrier_can_be_chosen(whole):
    calibrated = tetrafade.read(V2 / "sdr.log", iq_calibration_db=-44.7)
    assert calibrated.level_db == pytest.approx(whole.level_db - 44.7)
    for choice in ({"cell": "1002"}, {"carriers": "390.1"}):
        assert set(tetrafade.read(V2 / "sdr.log", **choice).cell) == {"901/16001/2/1002/390.1MHz"}


def test_a_stray_line_of_a_walk_does_not_make_it_one(tmp_path, whole):
    drive = read(tmp_path, LOG.replace(b" S! scanned", b" W! scanned", 1))
    assert record_of(drive).walked is None
    assert drive.lat[-1] == whole.lat[-1]


def test_a_log_whose_header_is_damaged_says_what_it_lacks(tmp_path):
    with pytest.raises(tetrafade.DataError, match="line 2 is damaged"):
        read(tmp_path, LOG.replace(b'"sdr"', b'"sdr', 1))
