import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from on_air import CENTRE_HZ, RATE_HZ, air, cell, levels, off_air, pairs, scan, station
from tetrafade.air.findings import Cell, Findings
from tetrafade.air.samples import Unpacker
from tetrafade.air.scanner import Scanner
from tetrafade.simulate.downlink import Station, as_cu8, fading

TWO = [station(1, 390e6, -30, 50), station(2, 390.05e6, -35, 50)]


def named(carriers):
    return [(each.freq_hz, each.colour_code, each.location_area) for each in carriers]


def kinds(found):
    return [each.kind for each in found.breaks]


def middle_s(each):
    return (each.first_sample + each.stop_sample) / 2 / RATE_HZ


@pytest.mark.parametrize(("name", "bsch"), [("steady", 100), ("gain-step", 18)])
@pytest.mark.parametrize("up", [1, 7.5])
def test_off_air_recordings_give_their_cell_and_noise(shared_data, name, bsch, up):
    samples = off_air(shared_data, name)[1]
    hz, density = signal.welch(samples, 32_000, nperseg=256, return_onesided=False)
    noise_db = 10 * np.log10(np.median(density[(hz > 11_500) & (hz < 14_000)]) * 25_000)
    scanner, found, (carrier,) = scan(
        signal.resample_poly(samples, 2 * up, 2), 32_000 * up, 468.125e6
    )
    assert carrier.cell == Cell(250, 13, 22, 1030, 468.125e6)
    assert (carrier.freq_hz, carrier.bsch_good, carrier.bsch_seen) == (468.125e6, bsch, bsch)
    assert carrier.freq_error_hz == pytest.approx(-2140, abs=100)
    assert carrier.noise_db == pytest.approx(noise_db, abs=3)
    assert scanner.dc_db is None
    assert up > 1 or not scanner.others()  # resampling leaves faint images
    assert [round(each.size / 16) for each in found.breaks] == [-1, 1] * (name == "gain-step")


def test_bits_from_the_air_are_read_through_fading(shared_data):
    bits = np.fromfile(shared_data / "tetra" / "offair-testnet.bits", np.uint8)
    gain = fading(-35, 80, 422e6, seed=1)
    for first in (0, 1):  # the file does not say where a symbol starts
        sent = Station(422.0125e6, cell(0), gain, bits=bits[first : first + 200_000])
        if carriers := scan(air([sent], 3, 48_000, 422.01e6), 48_000, 422.01e6)[2]:
            break
    assert [(each.freq_hz, each.cell) for each in carriers] == [
        (422.0125e6, Cell(1, 1, 1, 1, 422.0125e6))
    ]


@pytest.mark.parametrize(("ppm", "swapped"), [(30, False), (-30, True)])
@pytest.mark.parametrize("listed", [False, True])
def test_a_mistuned_receiver_with_strong_neighbours(ppm, swapped, listed):
    freqs_hz = [389.95625e6, 390.025e6, 390.05e6, 390.075e6]
    stations = [
        station(i, hz, level_db, sync_share=0)
        for i, (hz, level_db) in enumerate(zip(freqs_hz, (-40, -15, -45, -15), strict=True))
    ]
    samples = air(stations, 3.5, ppm=ppm, noise_db=-70)
    samples = samples.imag + 1j * samples.real if swapped else samples
    scanner, _, carriers = scan(samples, listed_hz=freqs_hz if listed else None)
    assert named(carriers) == [(hz, i, 100 + i) for i, hz in enumerate(freqs_hz)]
    assert_allclose([each.freq_error_hz for each in carriers], ppm * 390, atol=40)
    assert_allclose([each.level_db for each in carriers], (-40, -15, -45, -15), atol=0.2)
    assert_allclose([each.noise_db for each in carriers], -70, atol=1.5)
    assert (scanner.swapped, scanner.others()) == (swapped, [])


def test_the_announced_carrier_settles_an_error_of_more_than_a_channel():
    stations = [
        station(1, 860e6),
        Station(860.025e6, Cell(262, 1001, 1, 101, 860e6), fading(-30, 50, 860e6, 1)),
    ]
    carriers = scan(air(stations, 1, centre_hz=860.01e6, ppm=29), centre_hz=860.01e6)[2]
    assert [(c.freq_hz, c.main_carrier_hz) for c in carriers] == [
        (860e6, 860e6),
        (860.025e6, 860e6),
    ]


@pytest.mark.parametrize("rate_hz", [25_000, 37_500, 44_100, 96_000, 250_000, 1_024_000])
def test_any_rate_with_a_wandering_carrier_and_a_fast_clock(rate_hz):
    samples = air([station(1, 390e6)], 1.5, rate_hz, 390e6, noise_db=-55)
    time_s = np.arange(len(samples)) / rate_hz  # ±1 kHz at 23 Hz, and ±400 Hz at 3 Hz
    samples *= np.exp(1j * (43 * np.sin(145 * time_s) + 133 * np.sin(19 * time_s)))
    _, found, (carrier,) = scan(samples, rate_hz * 1.0005, 390e6)
    assert carrier.cell.name == "262/1001/1/101"
    assert carrier.bsch_good == carrier.bsch_seen > 30
    assert carrier.noise_db == pytest.approx(-55, abs=3)
    assert kinds(found) == []


def test_cells_that_agree_settle_a_crystal_that_is_far_out():
    carriers = scan(air(TWO, 0.6, ppm=-70))[2]
    assert named(carriers) == [(390e6, 1, 101), (390.05e6, 2, 102)]


@pytest.mark.parametrize("swapped", [False, True])
def test_a_receivers_mirror_image_is_not_a_carrier(swapped):
    samples = air([station(1, 390.05e6, -15)], 1)
    samples += 0.03 * samples.conj()
    assert named(scan(samples.conj() if swapped else samples)[2]) == [(390.05e6, 1, 101)]


@pytest.mark.parametrize("side", [-1, 1])
def test_a_carrier_is_found_with_a_narrow_signal_against_its_side(side):
    samples = air([station(1, 390e6)], 1)
    time_s = np.arange(len(samples)) / RATE_HZ
    phase = 2 * np.pi * (390e6 - CENTRE_HZ + side * 13_500) * time_s + 6 * np.sin(3000 * time_s)
    assert named(scan(samples + 0.02 * np.exp(1j * phase))[2]) == [(390e6, 1, 101)]


def test_a_carrier_is_found_in_a_recording_filtered_too_tightly():
    samples = air([station(1, 390e6)], 1, 48_000, 390.001e6)
    samples = signal.lfilter(signal.firwin(201, 10_000, fs=48_000), 1, samples)
    assert named(scan(samples, 48_000, 390.001e6)[2]) == [(390e6, 1, 101)]


def test_a_cell_is_named_in_five_seconds_at_10_db_under_fading():
    freqs_hz = 389.95e6 + 25e3 * np.arange(6)
    stations = [station(i, hz, -50, 20 * i + 10, sync_share=0) for i, hz in enumerate(freqs_hz)]
    _, found, carriers = scan(air(stations, 5))
    assert [each.colour_code for each in carriers] == list(range(6))
    assert kinds(found) == []


def test_noise_and_other_signals_are_not_tetra():
    rng, time_s = np.random.default_rng(0), np.arange(2 * RATE_HZ) / RATE_HZ
    symbols = np.exp(1j * np.pi / 4 * np.cumsum(rng.choice([-3, -1, 1, 3], 36_000)))
    lookalike = signal.resample_poly(symbols, 100, 9, window=("kaiser", 8))
    voice = np.exp(3j * np.sin(2 * np.pi * 900 * time_s))
    samples = air([], 2) + 0.01 * lookalike * np.exp(2j * np.pi * 50e3 * time_s)
    scanner, found, carriers = scan(samples + 0.1 * voice * np.exp(-2j * np.pi * 40e3 * time_s))
    assert (carriers, found) == ([], Findings())
    others = scanner.others()
    assert_allclose([each.freq_hz - CENTRE_HZ for each in others], [-40e3, 50e3], atol=300)
    assert_allclose([each.level_db for each in others], [-20, -40], atol=0.7)


def test_only_listed_carriers_are_measured():
    samples = air(TWO, 0.5)
    assert named(scan(samples, listed_hz=[390.05e6])[2]) == [(390.05e6, 2, 102)]
    assert scan(samples, listed_hz=[])[1:] == (Findings(), [])


def test_one_good_block_names_no_cell():
    _, found, (carrier,) = scan(air([station(0, 390e6, sync_share=0)], 1.2))
    assert (carrier.bsch_good, carrier.tetra, carrier.cell, found.namings) == (1, True, None, [])


def test_a_carrier_comes_goes_and_returns_as_another_cell():
    first = station(1, 390e6, lambda t: 0.03 * ((t > 1) & (t < 2)))
    second = station(2, 390e6, lambda t: 0.03 * (t > 14))
    _, found, (carrier,) = scan(air([first, second], 15, 50_000, 390e6), 50_000, 390e6)
    time_s = levels(found)[0]
    assert 0.5 < time_s[0] < 1.3
    assert np.diff(time_s).max() > 1  # it was let go while absent
    assert [(n.cell.name, round(n.sample / 50_000)) for n in found.namings] == [
        ("262/1001/1/101", 1),
        ("262/1001/2/102", 14),
    ]
    assert (carrier.colour_code, kinds(found)) == (2, [])


def test_levels_follow_the_envelope_with_no_ripple():
    gain = fading(-30, 120, 390e6, seed=3)
    time_s, level_db = levels(scan(air([station(1, 390e6, gain)], 1, noise_db=-100))[1])
    true_db = 20 * np.log10(np.abs(gain(time_s)))
    assert len(time_s) > 985
    assert np.abs(level_db - true_db)[true_db > -45].max() < 0.15
    assert levels(scan(air([station(1, 390e6)], 1, noise_db=-100))[1])[1].std() < 0.02


def test_findings_do_not_depend_on_the_pieces_nor_levels_on_decoding():
    data = (pairs(air(TWO, 2)) * 32768).astype("<i2").tobytes()

    def run(cuts, shed_from=None):
        scanner, unpacker, found = Scanner(RATE_HZ, CENTRE_HZ), Unpacker("<i2"), Findings()
        for first, stop in zip([0, *cuts], [*cuts, None], strict=True):
            scanner.decoding = shed_from is None or first < shed_from
            found.extend(scanner.feed(unpacker.feed(data[first:stop])))
            scanner.carriers()
        found.extend(scanner.finish())
        return found, scanner.carriers()

    cuts = [1, 2, 7, *sorted(np.random.default_rng(0).integers(8, len(data), 60))]
    (whole, carriers), (pieces, same) = run([]), run(cuts)
    shed, fewer = run(cuts, shed_from=len(data) // 3)
    assert (carriers, whole.namings) == (same, pieces.namings)
    for number in (0, 1):
        assert_array_equal(levels(whole, number), levels(pieces, number))
        assert_allclose(levels(whole, number), levels(shed, number), atol=0.3)
        assert fewer[number].bsch_seen < carriers[number].bsch_seen / 2


@pytest.mark.parametrize("step_db", [-16, -4, 3, 10])
@pytest.mark.parametrize("speed_kmh", [5, 120])
def test_a_gain_step_is_found_and_no_fade_is_taken_for_one(step_db, speed_kmh):
    samples = air([station(1, 390e6, -30, speed_kmh)], 2)
    samples[round(1.2345 * RATE_HZ) :] *= 10 ** (step_db / 20)
    (step,) = scan(samples)[1].breaks
    assert (step.kind, step.carrier) == ("gain", None)
    assert middle_s(step) == pytest.approx(1.2345, abs=0.002)
    assert step.size == pytest.approx(step_db, abs=2)


@pytest.mark.slow
def test_an_under_driven_converter_shows_no_gain_step():
    samples = air([station(1, 390e6, -33, 5)], 30, 250_000, 390.0625e6, noise_db=-68)
    samples = Unpacker("u1").feed(as_cu8(samples).tobytes()).view(np.complex64)
    assert kinds(scan(samples, 250_000, 390.0625e6)[1]) == []


@pytest.mark.parametrize("lost_s", [0.001, 0.0546, 4 * 255 / 18_000, 2.5])
@pytest.mark.parametrize("share", [0, 0.4])
def test_lost_samples_are_found_by_the_slot_count(lost_s, share):
    stations = [station(i, hz, -30, 50, sync_share=share) for i, hz in ((1, 390e6), (2, 390.05e6))]
    at = round(2.3 * RATE_HZ)
    samples = np.delete(air(stations, 4 + lost_s), np.s_[at : at + round(lost_s * RATE_HZ)])
    (loss,) = scan(samples)[1].breaks
    assert (loss.kind, loss.size) == ("lost", pytest.approx(lost_s, abs=2e-5))
    assert loss.first_sample < at < loss.stop_sample


def test_one_carriers_restart_is_no_loss_and_a_told_gap_is_not_found_twice():
    restarted = [air([station(1, 390e6)], 1.5, noise_db=-99)] * 2
    found = scan(np.concatenate(restarted) + air(TWO[1:], 3))[1]
    assert kinds(found) == ["timing"]
    samples, scanner = air(TWO, 3), Scanner(RATE_HZ, CENTRE_HZ)
    found = scanner.feed(pairs(samples[:RATE_HZ]))
    for more in (scanner.skip(RATE_HZ), scanner.feed(pairs(samples[2 * RATE_HZ :]))):
        found.extend(more)
    found.extend(scanner.finish())
    time_s, level_db = levels(found)
    whole_s, whole_db = levels(scan(samples)[1])
    assert kinds(found) == ["gap"]
    assert not ((time_s > 0.996) & (time_s < 2.004)).any()
    assert_allclose(level_db, np.interp(time_s, whole_s, whole_db), atol=0.3)


@pytest.mark.parametrize("sharing", [0, 1])
def test_the_idle_slots_of_a_discontinuous_carrier_are_marked(sharing):
    sent = station(1, 390e6, timeslots=(1, 3), sharing=sharing)
    _, found, (carrier,) = scan(air([sent], 2))
    time_s, level_db = levels(found)
    for each in found.breaks:
        level_db[
            (time_s >= each.first_sample / RATE_HZ) & (time_s <= each.stop_sample / RATE_HZ)
        ] = 0
    assert (carrier.continuous, set(kinds(found))) == (False, {"idle"})
    assert carrier.level_db == pytest.approx(-30, abs=0.2)
    assert level_db.min() > -31


def test_a_dc_spike_is_seen_and_taken_out():
    samples = air([station(1, 390e6)], 1, centre_hz=390.003e6)
    assert scan(samples, centre_hz=390.003e6)[0].dc_db is None
    scanner, found, (carrier,) = scan(samples + 0.03, centre_hz=390.003e6)
    assert scanner.dc_db == pytest.approx(20 * np.log10(0.03), abs=0.2)
    assert carrier.bsch_good == carrier.bsch_seen > 20
    assert np.median(levels(found)[1]) == pytest.approx(-30, abs=0.1)


def test_with_no_empty_spectrum_the_noise_comes_from_the_symbols():
    stations = [station(i, 389.925e6 + 25e3 * i, -30, 50) for i in range(8)]
    carriers = scan(air(stations, 1.5))[2]
    assert_allclose([each.noise_db for each in carriers], [-60] * 8, atol=2)


def test_sinr_and_bit_errors_agree_with_theory():
    """At Es/N0 of 8 dB, differential QPSK with Gray coding has a bit error rate of 0.0305."""
    noise_db = -38 + 10 * np.log10(25 / 18)
    found = scan(air([station(1, 390e6, sync_share=1)], 3, noise_db=noise_db))[1]
    sinr_db = np.concatenate([each.sinr_db for each in found.bursts])
    errors = np.concatenate([each.bit_errors for each in found.bursts])
    assert np.median(sinr_db) == pytest.approx(8, abs=1)
    assert errors.mean() / 238 == pytest.approx(0.0305, rel=0.15)
