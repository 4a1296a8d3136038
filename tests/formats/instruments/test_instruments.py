"""Made-up values in the layouts of sweepers and spectrum analysers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tetrafade
from synthetic import START, read_log, said, write_lines

TIME_S = np.arange(401) / 200
LEVEL_DB = np.round(-80 + 8 * np.sin(np.arange(401) / 3), 2)
POINTS = list(zip(TIME_S, LEVEL_DB, strict=True))
TRACES = {
    "semicolons, decimal commas, two traces": [
        *("Type;X;", "Center Freq;390000000,0;Hz", "Span;0,0;Hz", "SWT;2,0;s", "x-Unit;s;"),
        *("y-Unit;dBm;", "Trace 1:;;", "Values;401;"),
        *(f"{t};{v};".replace(".", ",") for t, v in POINTS),
        *("Trace 2:;;", "Values;401;", *(f"{t};-50;" for t in TIME_S)),
    ],
    "start and stop": [
        *("Trace", "Swept SA", "A.01,X9000", "526 B25,1", "Segment,0", "Number of Points,401"),
        *("Sweep Time,2", "Start Frequency,390000000", "Stop Frequency,390000000", "RBW,30000"),
        *("X Axis Units,S", "Y Axis Units,dBuV", "DATA"),
        *(f"{t:.6E},{v + 107:.6E}" for t, v in POINTS),
    ],
    "a heading in milliseconds": [
        *("Center Frequency;390;MHz", "Span;Zero Span;", "Sweep Time;2000;ms", ""),
        *("Time [ms];Magnitude [dBm];", *(f"{1000 * t};{v};" for t, v in POINTS)),
    ],
    "the frequency on each row": [
        *("CENTER_FREQ=390 MHz", "SPAN=0.0", "SWEEP_TIME=2 s", "# Begin TRACE A Data"),
        *(f"P_{k}={v} , 390.000000 MHz" for k, v in enumerate(LEVEL_DB)),
        "# Data Done",
    ],
    "level first": [
        *(
            "[Parameters]",
            "Frequency,390000000,Hz",
            "[Traces]",
            "Trace 1,,dBm,",
            "NumberPoints,401",
        ),
        *("XStart,0,s", "XStop,2,s", *(f"{v},{t}" for t, v in POINTS)),
    ],
    "remarks": [
        *("! FILETYPE CSV", "! Center Frequency: 390000000", "! DATA Time,SA Clear-Write"),
        *("! FREQ UNIT s", "! DATA UNIT dBm", "BEGIN", *(f"{t},{v}" for t, v in POINTS), "END"),
    ],
    "volts alone": [
        *("Center Frequency,390 MHz", "Span,0 Hz", "Sweep Time,2 s", "Y Unit,V", "Trace Data"),
        *(f"{np.sqrt(50e-3 * 10 ** (v / 10)):.9e}" for v in LEVEL_DB),
    ],
}


@pytest.mark.parametrize("name", TRACES)
def test_zero_span_traces(tmp_path, name):
    drive = tetrafade.read(write_lines(tmp_path / "t", TRACES[name], "\r\n"), speed_kmh=36)
    assert_allclose(drive.level_db, LEVEL_DB, atol=1e-6)
    assert_allclose(drive.distance_m, 10 * TIME_S, atol=1e-9)
    assert (drive.freq_hz, read_log(drive).warnings) == (390e6, [])


def test_settings_that_hide_fades_and_a_cut_trace_are_warned_of(tmp_path):
    lines = ["Trace Mode,Max Hold", "Detector,Pos Peak", *TRACES["start and stop"][:-9]]
    text = said(tetrafade.read(write_lines(tmp_path / "t", lines)))
    assert all(words in text for words in ("blends", "extreme", "392 of the 401"))


def test_a_spectrum_is_no_drive_but_a_table_with_settings_above_it_is(tmp_path):
    settings = ["Center Freq;390000000;Hz", "Span;400000;Hz", "SWT;2;s"]
    spectrum = [*settings, *(f"{389.8e6 + 2e5 * t};{v}" for t, v in POINTS)]
    with pytest.raises(tetrafade.DataError, match="span to zero"):
        tetrafade.read(write_lines(tmp_path / "t", spectrum), spacing_m=1)
    table = [*settings, "Time;Channel power (dBm)", *(f"{1.8e9 + t};{v}" for t, v in POINTS)]
    assert_array_equal(tetrafade.read(write_lines(tmp_path / "t", table)).level_db, LEVEL_DB)


def sweeps(path, hops_hz, spare, place):
    """Ten bins of 10 kHz a hop, and the signal in bin `place` of the second."""
    lines = []
    for second in range(20):
        for low_hz in hops_hz:
            bins = np.full(10 + spare, -60.0)
            bins[place] = LEVEL_DB[second] if low_hz == hops_hz[1] else -60
            head = f"2026-03-14, 09:00:{second:02d}, {low_hz}, {low_hz + 100_000}, 10000.00, 64, "
            lines.append(head + ", ".join(f"{each:.2f}" for each in bins))
    return write_lines(path, lines)


@pytest.mark.parametrize(("spare", "place"), [(1, 4), (0, 3)])  # rtl_power; hackrf_sweep
def test_the_bin_at_the_carrier_in_the_hop_that_holds_it_best(tmp_path, spare, place):
    path = sweeps(tmp_path / "t", [389_940_000, 390_000_000, 390_100_000], spare, place)
    drive = tetrafade.read(path, freq_hz=390.0375e6)
    assert_array_equal(drive.level_db, LEVEL_DB[:20])
    assert (drive.start_utc_s, drive.time_s[-1]) == (START.timestamp(), 19)
    with pytest.raises(tetrafade.UsageError, match=r"389\.94 to 390\.2 MHz\. Give --freq"):
        tetrafade.read(path)
    with pytest.raises(tetrafade.DataError, match="no bin at 400 MHz"):
        tetrafade.read(path, freq_hz=400e6)


def test_quiet_raw_samples_are_said_to_be_iq(tmp_path):
    np.random.default_rng(0).normal(127.5, 6, 9000).astype("u1").tofile(tmp_path / "t")
    with pytest.raises(tetrafade.DataError, match="--iq-format"):
        tetrafade.read(tmp_path / "t")
