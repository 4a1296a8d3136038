"""Several carriers, from the samples to the result."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from on_air import CENTRE_HZ, RATE_HZ, air, off_air, pairs, station
from synthetic import START, rmc, said, write_lines
from tetrafade._api.view import record_of
from tetrafade.analysis.result import background
from tetrafade.cli.app import app
from tetrafade.drive.scanner import scan
from tetrafade.simulate.downlink import as_cu8, fading

RAW = {"iq_rate_hz": RATE_HZ, "iq_centre_hz": CENTRE_HZ}
FLAGS = ["--iq-rate", RATE_HZ, "--iq-centre", CENTRE_HZ]
SPEED_MPS, LEVELS_DB = 25.0, range(-10, 4)
FIRST, SECOND = "262/1001/1/101/390MHz", "262/1001/2/102/390.05MHz"


def run(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


def write(path, samples):
    pairs(samples).tofile(path)
    return path


def own_curves(gain, duration_s, speed_mps, freq_hz):
    time_s = np.arange(0, duration_s, 1 / 8000)
    level_db = 20 * np.log10(np.abs(gain(time_s)))
    arrays = level_db, time_s, time_s * speed_mps
    return tetrafade.analyze_arrays(*arrays, freq_hz, levels_db=LEVELS_DB).overall


@pytest.fixture(scope="module")
def handover(tmp_path_factory):
    """16 s: one cell sinks by 16 dB as another rises, and from 12 s on the second is jammed."""
    one, two = (fading(-30, SPEED_MPS * 3.6, 390e6, seed) for seed in (1, 2))
    stations = [
        station(1, 390e6, lambda t: one(t) * 10 ** ((8 - t) / 20)),
        station(2, 390.05e6, lambda t: two(t) * 10 ** ((t - 8) / 20)),
    ]
    samples = air(stations, 16, ppm=-12)
    time_s = np.arange(len(samples)) / RATE_HZ
    samples += 0.05 * (time_s > 12) * np.exp(2j * np.pi * 36_000 * time_s)
    folder = tmp_path_factory.mktemp("handover")
    gps = write_lines(folder / "gps.log", [rmc(second, SPEED_MPS) for second in range(-2, 19)])
    path = write(folder / "drive.cf32", samples)
    options = {**RAW, "carriers": "all", "iq_start": START.isoformat(), "iq_calibration_db": -50}
    return path, gps, tetrafade.read(path, gps=gps, **options)


def test_the_best_server_is_chosen_by_local_mean_and_keeps_its_fades(handover):
    drive = handover[2]
    changes = np.flatnonzero(np.diff(record_of(drive).cell_codes))
    assert (drive.cell[0], drive.cell[-1], len(changes)) == (FIRST, SECOND, 1)
    assert drive.time_s[changes[0]] == pytest.approx(9.5, abs=1)  # when it is 3 dB better
    result = tetrafade.analyze(drive, levels_db=[-10], parts="time:5-12")
    assert [part.name for part in result.parts] == ["390 MHz", "390.05 MHz", "5 to 12 s"]
    # Rayleigh's share below -10 dB is 9.5 %. The better of each pair of readings would give 2 %.
    assert result.overall.stretch_ends["cell_changes"] == 1
    assert result.parts[2].cfd[0] == pytest.approx(0.095, abs=0.03)
    assert result.parts[1].carrier.level_db == pytest.approx(-77, abs=2)


def test_errors_follow_fade_depth_and_interference_is_placed(handover):
    result = tetrafade.analyze(handover[2])
    clean, jammed = (part.quality for part in result.parts)
    depth = clean.by_fade_depth
    assert depth.block_error_rate[depth.levels_db > -8].max() == 0
    assert depth.block_error_rate[depth.levels_db < -18].mean() > 0.1
    assert clean.interfered_share < 0.01 < 0.1 < jammed.interfered_share
    (points,) = background(result).servers
    assert_array_equal(points.interfered[points.distance_m < 11.5 * SPEED_MPS], False)
    assert points.interfered[points.distance_m > 12.5 * SPEED_MPS].all()
    assert points.margin_db[1] == pytest.approx(14, abs=3)


def test_a_site_is_found_by_its_cells_identity(handover):
    drive = handover[2]
    here = drive.lat[0], drive.lon[0]
    sites = [
        ("Far", here[0] + 0.1, here[1], "262/1001/1"),
        ("Near", *here, "102"),
        ("X", *here, "262"),
    ]
    first, second = tetrafade.analyze(drive, sites=sites).parts
    ranges_m = [part._tally.fading.windows.range_m for part in (first, second)]
    assert ranges_m[0].min() > 10_000 > 500 > ranges_m[1].max()


@pytest.mark.parametrize("suffix", [pytest.param(".csv", marks=pytest.mark.slow), ".parquet"])
def test_a_converted_table_reads_back_whole(handover, tmp_path, suffix):
    path, gps, drive = handover
    table = tmp_path / f"table{suffix}"
    options = "--carriers", "all", "--iq-start", START.isoformat(), "--iq-calibration", -50
    run("convert", path, "--gps", gps, *FLAGS, *options, "-o", table)
    again = tetrafade.read(table)
    assert_array_equal(again.level_db, drive.level_db)
    assert again.start_utc_s == pytest.approx(drive.start_utc_s, abs=1e-5)
    old, new = (tetrafade.analyze(each).to_dict() for each in (drive, again))
    for was, part in zip(
        [old["overall"], *old["parts"]], [new["overall"], *new["parts"]], strict=True
    ):
        for key in ("name", "carrier", "quality", "windows", "cfd", "lcr_per_window", "readings"):
            assert part[key] == was[key], key
    assert set(tetrafade.read(table, carriers=[390.05e6]).cell) == {SECOND}
    assert set(tetrafade.read(table, cell="101").cell) == {FIRST}
    if suffix == ".csv":
        table.write_text(table.read_text().replace("interval_s", "lost"))
        with pytest.raises(tetrafade.DataError, match="delete the column 'carriers'"):
            tetrafade.read(table)


def test_a_long_recording_is_tallied_in_pieces_to_nearly_the_same_counts(handover, monkeypatch):
    whole = tetrafade.analyze(handover[2], levels_db=[0], window=20, step=10)
    monkeypatch.setattr(scan, "PIECE_ROWS", 120)
    thinned = record_of(handover[2]).scan.best_server(thinned=True)
    pieces = tetrafade.analyze(thinned, levels_db=[0], window=20, step=10)
    assert len(thinned) == pytest.approx(len(handover[2]) / 3, abs=2)
    for one, other in zip(
        [whole.overall, *whole.parts], [pieces.overall, *pieces.parts], strict=True
    ):
        assert (one.readings, one.stretches + 2) == (other.readings, other.stretches)
        assert other.lcr_per_s == pytest.approx(one.lcr_per_s, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("speed_kmh", [50, 120])
def test_six_cells_each_give_their_own_envelopes_curves(tmp_path, speed_kmh):
    duration_s, freqs_hz = 1500 / speed_kmh, 389.95e6 + 25e3 * np.arange(6)
    stations = [station(i, hz, -30, speed_kmh) for i, hz in enumerate(freqs_hz)]
    path = write(tmp_path / "six.cf32", air(stations, duration_s, ppm=9))
    drive = tetrafade.read(path, carriers="all", speed_kmh=speed_kmh, **RAW)
    parts = tetrafade.analyze(drive, levels_db=LEVELS_DB).parts
    for sent, part in zip(stations, parts, strict=True):
        true = own_curves(sent.gain, duration_s, speed_kmh / 3.6, sent.freq_hz)
        assert (part.carrier.cell.name, part.stretches) == (sent.cell.name, 1)
        assert_allclose(part.lcr_per_s, true.lcr_per_s, rtol=0.05)
        assert_allclose(part.afd_s, true.afd_s, rtol=0.05)
        assert_allclose(
            part.lcr_per_s / part.lcr_per_wavelength, speed_kmh / 3.6 * sent.freq_hz / 299_792_458
        )


@pytest.mark.parametrize("carriers", [None, "all"])
def test_the_off_air_gain_step_is_no_fade(shared_data, carriers):
    drive = tetrafade.read(off_air(shared_data, "gain-step")[0], carriers=carriers, speed_kmh=50)
    assert drive.level_db.min() > -15
    assert record_of(drive).instrument.noise_db == pytest.approx(-35.3, abs=3)
    assert "gain stepped by -15 dB at 0.1" in said(drive)
    assert "DC" not in said(drive)
    assert "edge" not in said(drive)
    part = tetrafade.analyze(drive, window=1, step=1, levels_db=[-5]).overall
    assert (part.lcr_per_s[0], part.stretches, part.carrier.location_area) == (0, 2, 1030)


def test_lost_samples_end_a_stretch_and_later_times_allow_for_them(tmp_path):
    sent = station(1, 390e6, -30, 50)
    samples = np.delete(air([sent], 4), np.s_[RATE_HZ : RATE_HZ + 150_000])
    drive = tetrafade.read(write(tmp_path / "a.cf32", samples), freq_hz=390e6, speed_kmh=50, **RAW)
    true_db = 20 * np.log10(np.abs(sent.gain(drive.time_s)))
    assert np.abs(drive.level_db - true_db)[true_db > -35].max() < 0.5
    assert "lost samples: 750.0 ms at 1.0" in said(drive)
    assert tetrafade.analyze(drive).overall.stretches == 2


def test_a_carrier_that_stops_is_out_of_service_and_idle_slots_are_no_fades(tmp_path):
    gain = fading(-30, 50, 390e6, 1)
    stations = [
        station(1, 390e6, lambda t: gain(t) * (t < 3)),
        station(2, 390.05e6, -40, timeslots=(1,)),
    ]
    path = write(tmp_path / "a.cf32", air(stations, 6))
    drive = tetrafade.read(path, carriers="390,390.05,390.075", speed_kmh=50, **RAW)
    stopped, idle, empty = tetrafade.analyze(
        drive, window=0.05, step=0.05, min_readings=2, levels_db=[-5]
    ).parts
    assert stopped.left_out["no_service"] == pytest.approx(3000, abs=100)
    assert (idle.carrier.continuous, idle.windows > 0, idle.cfd[0]) == (False, True, 0)
    assert (empty.carrier.tetra, empty.left_out["no_service"]) == (False, empty.readings)
    assert "390.05 MHz is not continuous" in said(drive)
    assert "No TETRA signal was heard on 390.075" in said(drive)


def test_a_change_of_cell_and_a_gain_step_end_stretches_in_a_converted_table_too(tmp_path):
    stations = [
        station(1, 390e6, lambda t: 0.03 * (t < 1)),
        station(2, 390e6, lambda t: 0.03 * (t >= 1)),
    ]
    samples = air(stations, 2)
    samples[round(1.6 * RATE_HZ) :] *= 2
    table = tmp_path / "table.csv"
    run("convert", write(tmp_path / "a.cf32", samples), *FLAGS, "--carriers=all", "-o", table)
    drive = tetrafade.read(table, speed_kmh=50)
    (part,) = tetrafade.analyze(drive).parts
    assert drive.time_s[drive.cell.index("262/1001/2/102/390MHz")] == pytest.approx(1, abs=0.15)
    assert (part.stretch_ends["cell_changes"], part.stretch_ends["gaps"]) == (1, 1)
    assert "gain stepped by +6 dB at 1.60 s" in said(drive)


def test_swapped_samples_do_not_pass_off_a_mirror_image_as_the_frequency_asked_for(tmp_path):
    samples = air([station(1, CENTRE_HZ + 37_500)], 1).conj()
    path = write(tmp_path / "a.cf32", samples)
    there, image = (tetrafade.read(path, freq_hz=CENTRE_HZ + hz, **RAW) for hz in (37_500, -37_500))
    assert np.nanmedian(there.level_db) == pytest.approx(-30, abs=0.1)
    assert np.isnan(image.level_db).all()
    assert "No TETRA signal was heard on 389.975" in said(image)


@pytest.mark.slow
def test_the_page_shows_the_best_server_errors_and_interference(handover, tmp_path):
    path, gps, _ = handover
    options = "--carriers=all", "--iq-start", START.isoformat(), "--out", tmp_path
    run("analyze", path, "--gps", gps, *FLAGS, *options)
    page = (tmp_path / "report.html").read_text("utf-8")
    for text in ('id="servers-map"', 'id="interference-map"', "Errors against fade depth", SECOND):
        assert text in page


def test_scan_lists_cells_and_other_signals(tmp_path):
    tone = 0.01 * np.exp(2j * np.pi * -60_000 * np.arange(RATE_HZ) / RATE_HZ)
    path = write(tmp_path / "a.cf32", air([station(7, 390.05e6)], 1, ppm=20) + tone)
    other, cell = json.loads(run("scan", path, *FLAGS, "--json").stdout)["carriers"]
    assert (other["tetra"], other["mcc"], other["bsch_seen"]) == (False, None, 0)
    wanted = {"freq_hz": 390.05e6, "freq_error_hz": 7801, "level_db": -30, "snr_db": 30, "mcc": 262}
    wanted |= {"mnc": 1001, "colour_code": 7, "location_area": 107, "main_carrier_hz": 390.05e6}
    wanted["freq_error_hz"] = pytest.approx(7801, abs=20)
    wanted["level_db"], wanted["snr_db"] = pytest.approx(-30, abs=0.1), pytest.approx(30, abs=1)
    assert {key: cell[key] for key in wanted} == wanted
    text = run("scan", path, *FLAGS).stdout
    assert ("not TETRA" in text, "+20.0 ppm" in text, "390.05000" in text) == (True, True, True)
    cell = json.loads(run("scan", path, *FLAGS[:2], "--json").stdout)["carriers"][1]
    assert (cell["freq_hz"], round(cell["offset_hz"], -2), cell["mcc"]) == (None, 45_300, 262)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"carriers": "all"}, "no TETRA carrier"),
        ({"carriers": "391"}, "outside the recording"),
        ({"carriers": "some"}, "not a frequency"),
        ({"carriers": []}, "--carriers takes"),
        ({"carriers": "390", "rate_hz": 10}, "do not apply"),
        ({"carriers": "all", "iq_width_hz": 12_500}, "one width"),
        ({"carriers": "all", "iq_rate_hz": 8000}, "cannot be scanned"),
    ],
)
def test_what_cannot_be_scanned_is_named(tmp_path, options, message):
    with pytest.raises(tetrafade.TetrafadeError, match=message):
        tetrafade.read(write(tmp_path / "a.cf32", air([], 0.3)), **{**RAW, **options})


def test_a_wide_8_bit_recording_with_a_late_carrier_a_spike_and_two_tunings(tmp_path):
    rate_hz, gain = 1_024_000, fading(-25, 50, 390e6, 1)
    stations = [station(1, 390e6, -25), station(2, 390.3e6, lambda t: gain(t) * (t > 0.6))]
    centres_hz = 390.005e6, 390.2e6
    halves = [air(stations, 1.5, rate_hz, hz, ppm=10) + 0.02 for hz in centres_hz]
    as_cu8(np.concatenate(halves)).tofile(tmp_path / "a.sigmf-data")
    captures = [
        {"core:sample_start": i * len(halves[0]), "core:frequency": hz}
        for i, hz in enumerate(centres_hz)
    ]
    about = {"core:datatype": "cu8", "core:sample_rate": rate_hz}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    drive = tetrafade.read(tmp_path / "a.sigmf-meta", carriers="all", speed_kmh=50)
    steady, late = tetrafade.analyze(drive).parts
    assert (steady.carrier.colour_code, late.carrier.colour_code) == (1, 2)
    assert (steady.stretches, steady.left_out["no_service"]) == (2, 0)
    assert late.left_out["no_service"] == pytest.approx(2 * 600, abs=100)
    assert "390 MHz lies on the receiver's DC spike" in said(drive)
    assert len(record_of(drive).read_logs[0].warnings) == 1
