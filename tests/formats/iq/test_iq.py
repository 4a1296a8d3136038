import json
import struct

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_allclose
from scipy import signal
from scipy.io import wavfile

import tetrafade
from on_air import air, station
from synthetic import START, overall, read_log, rmc, said, write_lines
from tetrafade._api.view import record_of
from tetrafade.air.channel_power import ChannelPower
from tetrafade.simulate.downlink import Transmitter, as_cu8, fading

RATE_HZ, OFFSET_HZ = 300_000, -80_000
CENTRE_HZ = 390e6 - OFFSET_HZ
RAW = {"freq_hz": 390e6, "iq_rate_hz": RATE_HZ, "iq_centre_hz": CENTRE_HZ}
SPEED_MPS = 50 / 3.6
TONE = 0.25 * np.exp(2j * np.pi * (OFFSET_HZ + 3000) * np.arange(60_000) / RATE_HZ)
TONE_DBFS = 20 * np.log10(0.25)


def write_raw(path, samples):
    samples.astype(np.complex64).tofile(path)
    return path


def write_sigmf(tmp_path, captures):
    data = tmp_path / "drive.sigmf-data"
    (TONE.view(float) * 32768).round().astype("<i2").tofile(data)
    meta = sigmf.SigMFFile(
        data_file=data, global_info={"core:datatype": "ci16_le", "core:sample_rate": RATE_HZ}
    )
    for sample, time in captures.items():
        meta.add_capture(
            sample, {"core:frequency": CENTRE_HZ, "core:datetime": f"2026-03-14T{time}Z"}
        )
    meta.tofile(tmp_path / "drive.sigmf-meta")
    return meta


def beside_a_stronger(gain):
    """The wanted carrier 40 dB above the noise, and one 20 dB stronger 50 kHz away."""
    return [station(1, 390e6, gain), station(2, 390.05e6, -9)]


@pytest.mark.parametrize(
    ("k", "average_s"), [(0, 0.002), pytest.param(4, 0.0021, marks=pytest.mark.slow)]
)
def test_a_downlink_beside_a_stronger_one_gives_the_channels_own_curves(
    tmp_path, cli, k, average_s
):
    gain = fading(-29, 50, 390e6, 0, k)
    sender = Transmitter(beside_a_stronger(gain), RATE_HZ, CENTRE_HZ, noise_db=-69)
    path = sender.write_cu8(tmp_path / "drive.cu8", 20)
    gps = write_lines(tmp_path / "gps.log", [rmc(second, SPEED_MPS) for second in range(-5, 45)])
    done = cli(
        *("analyze", path, "--gps", gps, "--freq", 390, "--json", "--levels=-10:3:1"),
        *("--iq-rate", "300k", "--iq-centre", "390.08MHz", "--iq-start", START.isoformat()),
        *("--iq-average", average_s),
    )
    found = json.loads(done.stdout)["overall"]
    time_s = np.arange(0, 20, 1 / 4000)
    true_db = 20 * np.log10(np.abs(gain(time_s)))
    true = overall(true_db, time_s, time_s * SPEED_MPS, levels_db=range(-10, 4))
    assert (found["sampling"]["verdict"], found["coverage"], found["level_unit"]) == (
        "resolved",
        [],
        "dBFS",
    )
    assert_allclose(found["lcr_per_s"], true.lcr_per_s, rtol=0.1)
    assert_allclose(found["afd_s"], true.afd_s, rtol=0.1)
    assert "averaging is unknown" not in done.stderr


def test_the_two_stage_filter_in_any_pieces_equals_the_long_way():
    samples = air(beside_a_stronger(fading(-29, 50, 390e6, 0)), 1, RATE_HZ, CENTRE_HZ, noise_db=-69)
    channel = ChannelPower(RATE_HZ, OFFSET_HZ, 25e3, 2e-3)
    pieces = np.split(samples.astype(np.complex64).view(np.float32), [2, 10, 700, 9002, 200_006])
    power = np.concatenate([channel.feed(piece) for piece in pieces])
    middles = np.round(
        (channel.first_s + channel.interval_s * np.arange(len(power))) * RATE_HZ
    ).astype(int)
    shifted = samples * np.exp(-2j * np.pi * OFFSET_HZ * np.arange(RATE_HZ) / RATE_HZ)
    kept = signal.oaconvolve(shifted, signal.firwin(1201, 12_500, fs=RATE_HZ), "same")
    expected = signal.oaconvolve(np.abs(kept) ** 2, np.ones(600) / 600, "same")[middles]
    assert len(power) == 498
    assert_allclose(power, expected, rtol=0.02)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("cu8", as_cu8(TONE)),
        ("cs8", (TONE.view(float) * 128).round().astype("i1")),
        ("cs16", (TONE.view(float) * 32768).round().astype("<i2")),
        ("cf32", TONE.view(float).astype("<f4")),
    ],
)
def test_raw_and_wav_samples_are_in_dbfs(tmp_path, kind, values):
    values.tofile(tmp_path / "raw")
    assert_allclose(
        tetrafade.read(tmp_path / "raw", iq_format=kind, **RAW).level_db, TONE_DBFS, atol=0.05
    )
    if kind != "cs8":
        path = tmp_path / "HDSDR_20260314_090000Z_390080kHz_RF.wav"
        wavfile.write(path, RATE_HZ, values.reshape(-1, 2))
        drive = tetrafade.read(path, freq_hz=390e6)
        assert_allclose(drive.level_db, TONE_DBFS, atol=0.05)
        assert drive.start_utc_s == pytest.approx(START.timestamp(), abs=0.005)


def test_a_24_bit_wav_with_an_auxi_chunk_and_no_length(tmp_path):
    triples = (TONE.view(float) * 2**23).round().astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3]
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, RATE_HZ, 6 * RATE_HZ, 6, 24)
    auxi = struct.pack("<4sI8H16xI", b"auxi", 36, 2026, 3, 6, 14, 9, 0, 0, 250, int(CENTRE_HZ))
    (tmp_path / "a").write_bytes(
        b"RIFF\0\0\0\0WAVE" + form + auxi + b"data\0\0\0\0" + triples.tobytes()
    )
    drive = tetrafade.read(tmp_path / "a", freq_hz=390e6)
    assert len(drive) == 98
    assert_allclose(drive.level_db, TONE_DBFS, atol=0.01)
    assert drive.start_utc_s == pytest.approx(START.timestamp() + 0.25, abs=0.005)


def test_sigmf_by_either_file_or_as_an_archive(tmp_path):
    write_sigmf(tmp_path, {0: "09:00:00", 30_000: "09:00:00.1"}).archive(
        str(tmp_path / "packed.sigmf")
    )
    for name in ("drive.sigmf-meta", "drive.sigmf-data", "packed.sigmf"):
        drive = tetrafade.read(tmp_path / name, freq_hz=390e6, iq_calibration_db=-60)
        assert len(drive) == 98
        assert_allclose(drive.level_db, TONE_DBFS - 60, atol=0.01)
        assert (record_of(drive).instrument.unit, drive.start_utc_s) == (
            "dBm",
            pytest.approx(START.timestamp(), abs=0.005),
        )


def test_a_pause_between_sigmf_captures_is_a_gap(tmp_path):
    write_sigmf(tmp_path, {0: "09:00:00", 30_000: "09:00:00.5"})
    drive = tetrafade.read(tmp_path / "drive.sigmf-meta", freq_hz=390e6, speed_kmh=50)
    assert drive.time_s[48] == pytest.approx(0.5)
    assert tetrafade.analyze(drive).overall.stretches == 2


@pytest.mark.parametrize("tetra", [True, False])
def test_the_noise_floor_is_measured_and_limits_the_depth(tmp_path, tetra):
    samples = air(beside_a_stronger(-29 if tetra else -200), 0.2, RATE_HZ, CENTRE_HZ, noise_db=-69)
    samples += 10 ** ((-29 - TONE_DBFS) / 20) * TONE * (not tetra)
    drive = tetrafade.read(write_raw(tmp_path / "a.cf32", samples), **RAW)
    assert record_of(drive).instrument.noise_db == pytest.approx(-69, abs=1)
    assert_allclose(np.median(drive.level_db), -29, atol=0.1)
    assert (read_log(drive).warnings, "sink into the noise" in said(drive)) == ([], True)
    assert "deeper than 40 dB" in said(drive) or "deeper than 41 dB" in said(drive)


def test_warnings_of_clipping_dc_and_an_empty_channel(tmp_path):
    as_cu8(5 * TONE).tofile(tmp_path / "loud.cu8")
    assert "clipped" in said(tetrafade.read(tmp_path / "loud.cu8", **RAW))
    noise = np.random.default_rng(0).normal(0, 0.01, 200_000).view(complex)
    for spike in (0, 0.01):
        path = write_raw(tmp_path / "noise.cf32", noise + spike)
        text = said(tetrafade.read(path, **{**RAW, "iq_centre_hz": 390.005e6}))
        assert ("DC spike" in text, "noise alone" in text) == (spike > 0, spike == 0)
        assert "clipped" not in text


def test_a_gain_step_under_any_other_signal_ends_a_stretch(tmp_path):
    samples = TONE + np.random.default_rng(0).normal(0, 0.01, 120_000).view(complex)
    samples[30_000:] /= 2
    drive = tetrafade.read(write_raw(tmp_path / "a.cf32", samples), speed_kmh=50, **RAW)
    assert "gain stepped by -6 dB at 0.10 s" in said(drive)
    assert tetrafade.analyze(drive).overall.stretches == 2


def test_samples_that_sigmf_declares_lost_are_a_gap_of_that_length(tmp_path):
    meta = write_sigmf(tmp_path, {0: "09:00:00"})
    meta.add_capture(30_000, {"core:global_index": 30_000 + 5 * RATE_HZ})
    (tmp_path / "drive.sigmf-meta").write_text(meta.dumps())
    drive = tetrafade.read(tmp_path / "drive.sigmf-meta", freq_hz=390e6, speed_kmh=50)
    assert drive.time_s[48] == pytest.approx(5.1)
    assert tetrafade.analyze(drive).overall.stretches == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"freq_hz": 391e6}, "outside the recording"),
        ({"iq_rate_hz": None}, "--iq-rate"),
        ({"iq_centre_hz": None}, "--iq-centre"),
        ({"iq_start": "noon"}, "no start time"),
        ({"iq_width_hz": 1}, "limits"),
        ({"iq_average_s": 5}, "too short"),
    ],
)
def test_what_is_missing_or_impossible_is_named(tmp_path, change, message):
    with pytest.raises(tetrafade.TetrafadeError, match=message):
        tetrafade.read(write_raw(tmp_path / "a.cf32", TONE), **{**RAW, **change})


def test_audio_and_broken_sigmf_are_refused(tmp_path):
    wavfile.write(tmp_path / "speech.wav", 8000, np.ones(800, np.int16))
    with pytest.raises(tetrafade.DataError, match="baseband, not audio"):
        tetrafade.read(tmp_path / "speech.wav")
    (tmp_path / "a.sigmf-meta").write_text("{")
    with pytest.raises(tetrafade.DataError, match="cannot be read as SigMF"):
        tetrafade.read(tmp_path / "a.sigmf-meta")
