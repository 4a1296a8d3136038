import json
import struct

import numpy as np
import pytest
import sigmf
from numpy.testing import assert_allclose
from scipy.io import wavfile

import downlink
import tetrafade
from synthetic import START, overall, read_log, rmc, said, write_lines
from tetrafade.air.channel_power import ChannelPower
from tetrafade.drive.drive import details

RATE_HZ, OFFSET_HZ = 300_000, -80_000
CENTRE_HZ = 390e6 - OFFSET_HZ
RAW = {"freq_hz": 390e6, "iq_rate_hz": RATE_HZ, "iq_centre_hz": CENTRE_HZ}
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


@pytest.mark.parametrize("k", [0, 4])
def test_a_downlink_beside_a_stronger_one_gives_the_channels_own_curves(tmp_path, cli, k):
    path = downlink.write_cu8(tmp_path / "drive.cu8", 40, RATE_HZ, OFFSET_HZ, k)
    gps = write_lines(
        tmp_path / "gps.log", [rmc(second, downlink.SPEED_MPS) for second in range(-5, 45)]
    )
    done = cli(
        *("analyze", path, "--gps", gps, "--freq", 390, "--json", "--levels=-10:3:1"),
        *("--iq-rate", "300k", "--iq-centre", "390.08MHz", "--iq-start", START.isoformat()),
    )
    found = json.loads(done.stdout)["overall"]
    time_s = np.arange(0, 40, 1 / 4000)
    true_db = 20 * np.log10(np.abs(downlink.channel(40, time_s, k)))
    true = overall(true_db, time_s, time_s * downlink.SPEED_MPS, levels_db=range(-10, 4))
    assert (found["sampling"]["verdict"], found["coverage"], found["level_unit"]) == (
        "resolved",
        [],
        "dBFS",
    )
    assert_allclose(found["lcr_per_s"], true.lcr_per_s, rtol=0.1)
    assert_allclose(found["afd_s"], true.afd_s, rtol=0.1)
    assert "averaging is unknown" not in done.stderr


def test_the_two_stage_filter_in_any_pieces_equals_the_long_way():
    samples = next(downlink.seconds(1, RATE_HZ, OFFSET_HZ, 0))
    channel = ChannelPower(RATE_HZ, OFFSET_HZ, 25e3, 2e-3)
    pieces = np.split(samples.astype(np.complex64).view(np.float32), [2, 10, 700, 9002, 200_006])
    power = np.concatenate([channel.feed(piece) for piece in pieces])
    middles = np.round(
        (channel.first_s + channel.interval_s * np.arange(len(power))) * RATE_HZ
    ).astype(int)
    expected = downlink.plain_channel_power(samples, RATE_HZ, OFFSET_HZ, 600)[middles]
    assert len(power) == 498
    assert_allclose(power, expected, rtol=0.02)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("cu8", downlink.as_cu8(TONE)),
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
        assert (details(drive).instrument.unit, drive.start_utc_s) == (
            "dBm",
            pytest.approx(START.timestamp(), abs=0.005),
        )


def test_a_pause_between_sigmf_captures_is_a_gap(tmp_path):
    write_sigmf(tmp_path, {0: "09:00:00", 30_000: "09:00:00.5"})
    drive = tetrafade.read(tmp_path / "drive.sigmf-meta", freq_hz=390e6, speed_kmh=50)
    assert drive.time_s[48] == pytest.approx(0.5)
    assert tetrafade.analyze(drive).overall.stretches == 2


def test_the_noise_floor_is_measured_and_limits_the_depth(tmp_path):
    path = write_raw(
        tmp_path / "a.cf32", np.concatenate(list(downlink.seconds(1, RATE_HZ, OFFSET_HZ, 1e6)))
    )
    drive = tetrafade.read(path, **RAW)
    assert details(drive).instrument.noise_db == pytest.approx(downlink.CARRIER_DBFS - 40, abs=1)
    assert_allclose(np.median(drive.level_db), downlink.CARRIER_DBFS, atol=0.1)
    assert len(read_log(drive).warnings) == 1
    assert "deeper than 40 dB" in said(drive) or "deeper than 41 dB" in said(drive)


def test_warnings_of_clipping_dc_and_an_empty_channel(tmp_path):
    downlink.as_cu8(5 * TONE).tofile(tmp_path / "loud.cu8")
    assert "clipped" in said(tetrafade.read(tmp_path / "loud.cu8", **RAW))
    noise = write_raw(
        tmp_path / "noise.cf32", np.random.default_rng(0).normal(0, 0.01, 200_000).view(complex)
    )
    text = said(tetrafade.read(noise, **{**RAW, "iq_centre_hz": 390.005e6}))
    assert ("DC spike" in text, "noise alone" in text, "clipped" in text) == (True, True, False)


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
