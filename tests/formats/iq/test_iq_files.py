import gc
import gzip
import json
import struct
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import sigmf

import tetrafade
from tetrafade.formats.iq import _unpacked
from tetrafade.formats.iq._files import open_iq
from tetrafade.formats.iq._names import Named, read_name
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

LOCAL = datetime(2026, 3, 14, 9, 5, 7)
ZONED = LOCAL.replace(tzinfo=UTC)
SAMPLES = np.arange(2000, dtype="<i2").tobytes()  # 1,000 of four bytes


def opened(path):
    return open_iq(Source(path), ReadOptions())


def write_pair(tmp_path, captures, data=SAMPLES, **about):
    about = {"datatype": "ci16_le", "sample_rate": 1000, "version": "1.2.0", **about}
    core = [{f"core:{key}": value for key, value in each.items()} for each in (about, *captures)]
    meta = {"global": core[0], "captures": core[1:], "annotations": []}
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    (tmp_path / "a.sigmf-data").write_bytes(data)
    return tmp_path / "a.sigmf-meta"


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("name", "kind", "rate_hz", "start"),
    [
        ("baseband_390250000Hz_09-05-07_14-03-2026.wav", None, None, LOCAL),
        ("gqrx_20260314_090507_390250000_96000_fc.raw", "cf32", 96e3, ZONED),
        ("SDRconnect_IQ_20260314_090507_390250000HZ.wav", None, None, LOCAL),
        ("SDRuno_20260314_090507Z_390250kHz.wav", None, None, ZONED),
        ("14-Mar-2026 090507.000 390.250MHz.wav", None, None, LOCAL),
        ("2026-03-14_09-05-07_2400000SPS_390250000Hz.s16", "cs16", 2.4e6, LOCAL),
        ("g001_390.25M_250k.cu8", "cu8", 250e3, None),
    ],
)
def test_default_names_of_sdr_programs(case, name, kind, rate_hz, start):
    assert read_name(case(name)) == Named(kind, rate_hz, 390.25e6, start)


@pytest.mark.parametrize("hour", [9, 11])  # the chunk may be in local time
def test_the_auxi_chunk_adds_its_milliseconds_to_the_name(tmp_path, hour):
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 2, 1000, 4000, 4, 16)
    auxi = struct.pack("<4sI8H16xI", b"auxi", 36, 2026, 3, 6, 14, hour, 5, 7, 750, 390_000_000)
    path = tmp_path / "HDSDR_20260314_090507Z_390000kHz_RF.wav"
    path.write_bytes(b"RIFF\0\0\0\0WAVE" + form + auxi + b"data\0\0\0\0" + SAMPLES)
    assert opened(path).segments[0].start == ZONED + timedelta(seconds=0.75)


@pytest.mark.parametrize("stamp", [{}, {"datetime": "2026-03-14T09:05:07Z"}])
def test_the_counter_declares_lost_samples(tmp_path, stamp):
    captures = [
        {"sample_start": 0, "global_index": 70, "datetime": "2026-03-14T09:05:07Z"},
        {"sample_start": 400, "global_index": 5470, **stamp},
        {"sample_start": 600, "global_index": 5670},
    ]
    iq = opened(write_pair(tmp_path, captures))
    assert [each.lost_samples for each in iq.segments] == [0, 5000, 0]
    assert iq.segments[1].start == ZONED + timedelta(seconds=5.4)
    assert "lost 5,000 samples" in iq.warnings[0]


@pytest.mark.parametrize("first", [0, 10**6])
def test_offset_and_a_torn_sample(tmp_path, first):
    captures = [{"sample_start": first}, {"sample_start": first + 400}]
    iq = opened(write_pair(tmp_path, captures, SAMPLES + b"abc", offset=10**6))
    assert [(s.first_byte, s.stop_byte) for s in iq.segments] == [(0, 1600), (1600, 4000)]
    assert "partway" in iq.notes[0]


def test_header_bytes_as_in_the_specifications_example(tmp_path):
    captures = [{"sample_start": start, "header_bytes": 4} for start in (0, 500)]
    iq = opened(write_pair(tmp_path, captures, datatype="cu8"))
    assert [(s.first_byte, s.stop_byte) for s in iq.segments] == [(4, 1004), (1008, 4000)]


@pytest.mark.parametrize("kind", ["gz", "xz", "zip"])
def test_compressed_archives_of_the_sigmf_package(tmp_path, monkeypatch, kind):
    path = tmp_path / f"packed.sigmf.{kind}"
    sigmf.fromfile(write_pair(tmp_path, [{"sample_start": 0}])).archive(str(path), compression=kind)
    iq = opened(path)
    plain, whole = iq.path, iq.segments[0]
    assert plain.read_bytes()[whole.first_byte : whole.stop_byte] == SAMPLES
    del iq
    gc.collect()
    assert not plain.exists()
    monkeypatch.setattr(_unpacked, "MAX_UNPACKED_BYTES", 3000)
    with pytest.raises(tetrafade.DataError, match="Unpack it first"):
        opened(path)


def test_gzipped_raw_samples_are_unpacked(tmp_path):
    (tmp_path / "a.cs16.gz").write_bytes(gzip.compress(SAMPLES))
    iq = opened(tmp_path / "a.cs16.gz")
    assert (iq.component, iq.path.read_bytes()) == ("<i2", SAMPLES)
