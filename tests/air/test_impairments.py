"""A cheap receiver in a city: the proving ground's scenes, and what each fault must come to."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tetrafade
from on_air import CENTRE_HZ, RATE_HZ, air, levels, pairs, scan, station
from synthetic import said
from tetrafade._api.view import record_of
from tetrafade.air.findings import Cell, Findings
from tetrafade.air.passband import Passband
from tetrafade.air.scanner import Scanner
from tetrafade.drive.scanner.best_server import lasting
from tetrafade.formats.iq import collect
from tetrafade.report.text.summary import summary
from tetrafade.simulate.downlink import as_cu8
from tetrafade.simulate.proving import scenes
from tetrafade.stats.arrays.threads import limited_to

slow = pytest.mark.slow


def judged(scene, folder, **settings):
    drive = tetrafade.read(scene.write(folder), **scene.reading)
    result = tetrafade.analyze(drive, levels_db=[-10, 0], **settings)
    assert scenes.faults(scene, result.to_dict()) == []
    return result


def words(result):
    return " ".join([*summary(result).split(), *result.warnings])


def suspects(result):
    return {part.carrier.freq_hz: part.carrier.suspect for part in result.parts}


def test_road_under_the_receivers_noise_is_untested_and_no_hole(tmp_path):
    result = judged(scenes.far_from_the_site(-89, -97, 11), tmp_path, require=95, tile_m=20)
    (coverage,) = result.overall.coverage
    assert result.overall.acceptance.verdict == "undecided"
    # The level sinks under the noise after 6.2 s of 12, at 100 km/h.
    assert coverage.untested_m == pytest.approx(175, abs=30)
    assert "noise was too near the threshold" in words(result)


def test_a_hole_that_it_could_see_fails_with_the_span_heard_beside_it(tmp_path):
    result = judged(scenes.far_from_the_site(-115, -125, 12), tmp_path, require=95, tile_m=20)
    assert (result.overall.acceptance.verdict, result.overall.coverage[0].untested_m) == ("fail", 0)
    assert result.overall.heard_hz == pytest.approx((391e6 - 144e3, 391e6 + 144e3), abs=10e3)
    assert "heard only 390.86 to 391.14 MHz; a cell outside that is not seen" in words(result)


def test_a_stronger_traffic_carrier_is_neither_server_nor_second(tmp_path):
    scene = scenes.traffic_carrier(6, 75e3, 13)
    judged(scene, tmp_path)
    (path,) = tmp_path.iterdir()
    assert np.isnan(record_of(tetrafade.read(path, **scene.reading)).second_db).all()
    asked = tetrafade.read(path, cell="391.0875MHz", **scene.reading)
    assert {name for name in asked.cell if name} == {"262/1001/7/107/391.0875MHz"}


def test_products_are_suspect(tmp_path):
    result = judged(replace(scenes.intermodulation(24, 25e3, 14), duration_s=3), tmp_path)
    assert suspects(result)[390_987_500] == suspects(result)[391_062_500] == "intermodulation"


def test_an_alias_off_the_raster_is_suspect_and_does_not_mistune_the_rest(tmp_path):
    result = judged(scenes.alias(288_000, 25, 15), tmp_path)
    assert suspects(result) == {391_187_500 - 288_000: "alias", 391_012_500: None}
    errors_hz = [part.carrier.freq_error_hz for part in result.parts]
    assert errors_hz == pytest.approx([782, 782], abs=60)  # 2 ppm


def test_clipped_road_is_untested_and_its_ghosts_are_suspect(tmp_path):
    result = judged(scenes.past_a_site(8, 50e3, 16), tmp_path)
    assert set(suspects(result).values()) == {None, "overload"}
    # Two carriers clip from about -12 dBFS each, which is for 6.5 s of the 12.
    assert result.overall.coverage[0].untested_m == pytest.approx(180, abs=35)


@pytest.mark.parametrize("how", [(8, 0), pytest.param((0, 12), marks=slow)])
def test_a_terminals_slots_are_left_out_and_its_road_is_still_measured(tmp_path, how):
    result = judged(scenes.terminal_sending(*how, 200, 17), tmp_path)
    part = result.overall
    assert (part.coverage[0].untested_m, "56.7 ms" in words(result)) == (0, True)
    assert 1600 < part.left_out["sending"] < 2900  # 32 readings of each frame, for 3 to 5 s


def test_an_echo_adds_no_crossings_and_is_not_called_interference(tmp_path):
    result = judged(scenes.echo(45, -3, 80, 18), tmp_path)
    assert result.overall.quality.cause == "echoes"
    assert "interference" not in words(result)


@pytest.mark.parametrize("sync_share", [0, pytest.param(0.5, marks=slow)])
def test_a_weak_cell_on_the_same_frequency_is_interference_and_no_handover(tmp_path, sync_share):
    result = judged(scenes.co_channel(8, sync_share, 19), tmp_path)
    assert (result.overall.quality.cause, result.overall.stretches) == ("interference", 1)


def test_a_busy_cell_is_named_though_an_idle_weaker_one_sends_more_broadcasts():
    stations = [station(7, 390e6, -20, 50, sync_share=0), station(9, 390e6, -27, 50, sync_share=1)]
    assert scan(air(stations, 12, 50_000), 50_000)[2][0].colour_code == 7


def test_a_cell_takes_a_frequency_over_only_if_the_old_one_stays_away():
    one, two = Cell(1, 1, 1, 1, 390e6), Cell(1, 1, 2, 2, 390e6)
    named = [(0, one), (3000, two), (3400, one), (6000, two), (7500, one), (20_000, two)]
    assert lasting(named, 1e-3) == ((0, one), (20_000, two))


def test_an_rtl_sdrs_droop_is_that_of_its_taps():
    """The figures were computed apart from this code."""
    found_db = [Passband(rtl2832=True).droop_db(mhz * 1e6) for mhz in (0.5, 0.8, 0.9, 1.0, 1.2)]
    assert found_db == pytest.approx([0.06, 0.6, 1.0, 1.5, 3.0], abs=0.06)


@pytest.mark.parametrize(("receiver", "level_db"), [("RTL-SDR Blog V4", -30), ("", -31.5)])
def test_the_droop_is_made_good_where_a_file_names_its_receiver(tmp_path, receiver, level_db):
    samples = air([station(1, CENTRE_HZ + 1e6 - 12_500, -31.45)], 0.5, 2_400_000)
    as_cu8(samples).tofile(tmp_path / "a.sigmf-data")
    about = {"core:datatype": "cu8", "core:sample_rate": 2.4e6, "core:hw": receiver}
    captures = [{"core:sample_start": 0, "core:frequency": CENTRE_HZ}]
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    drive = tetrafade.read(tmp_path / "a.sigmf-meta", carriers="all")
    assert np.median(drive.level_db) == pytest.approx(level_db, abs=0.1)


@pytest.mark.parametrize(
    ("listed_hz", "offset_hz"), [(None, 12_500), ([CENTRE_HZ - 37_500], -37_500), (None, 62_500)]
)
def test_a_value_too_many_is_noticed_and_the_pairs_are_mended(listed_hz, offset_hz):
    values = pairs(air([station(1, CENTRE_HZ + offset_hz)], 6))
    scanner, found = Scanner(RATE_HZ, CENTRE_HZ, listed_hz), Findings()
    found.extend(scanner.feed(np.insert(values, 5 * RATE_HZ + 1, 0)[:-1]))
    found.extend(scanner.finish())
    (swap,) = (each for each in found.breaks if each.kind == "swapped")
    assert 1.2 < swap.first_sample / RATE_HZ < 2.5 < swap.stop_sample / RATE_HZ < 3.6
    time_s, level_db = levels(found)
    assert level_db[time_s > swap.stop_sample / RATE_HZ] == pytest.approx(-30, abs=0.5)
    assert (len(scanner.carriers()), scanner.swapped) == (1, False)


def test_a_receivers_own_image_is_no_swap():
    samples = air([station(1, CENTRE_HZ + 37_500, -15, 50)], 4)
    assert scan(samples + 0.05 * samples.conj())[1].breaks == []


def test_neither_cores_nor_a_temporary_file_change_a_level(tmp_path, monkeypatch):
    stations = [station(k, 389.7e6 + 50e3 * k, -35, 50) for k in range(12)]
    samples = air(stations, 2, 750_000)
    samples[1_000_000:] *= 2
    pairs(samples).tofile(path := tmp_path / "a.cf32")
    how = {"iq_rate_hz": 750_000, "iq_centre_hz": CENTRE_HZ, "carriers": "all", "speed_kmh": 50}
    with limited_to(1):
        plain = tetrafade.read(path, **how)
    monkeypatch.setattr(collect, "MOST_HELD_BYTES", 5000)
    with limited_to(2):
        other = tetrafade.read(path, **how)
    assert_array_equal(plain.level_db, other.level_db)
    assert said(plain) == said(other)
    one, two = (tetrafade.analyze(each, window=5, step=5).parts[-1] for each in (plain, other))
    assert (one.quality.bursts, one.carrier, one.readings) == (
        *(two.quality.bursts, two.carrier, two.readings),
    )


@slow
def test_a_converted_table_keeps_the_span_the_suspects_and_the_clipped_road(cli, tmp_path):
    scene = scenes.past_a_site(8, 50e3, 20)
    flags = "--carriers", "all", "--speed-kmh", 100, "--iq-calibration", -60
    cli("convert", scene.write(tmp_path), *flags, "-o", tmp_path / "a.parquet")
    result = tetrafade.analyze(tetrafade.read(tmp_path / "a.parquet"), levels_db=[-10, 0])
    assert scenes.faults(scene, result.to_dict()) == []
    assert (result.overall.coverage[0].untested_m > 140, len(result.overall.heard_hz)) == (True, 2)
