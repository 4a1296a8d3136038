"""Software radios, on stand-ins that behave as the drivers' own source says."""

import sys
import time
from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.sdr._text_mode import TextMode
from tetrafade_drivers.sdr.receiver import Tuning
from tetrafade_drivers.sdr.receivers import open_receiver
from tetrafade_drivers.sdr.virtual import VirtualSdr
from tetrafade_drivers.virtual import Trouble


def span(low, high):
    return SimpleNamespace(minimum=lambda: low, maximum=lambda: high)


class Device:
    """It echoes whatever it is told, as the real drivers do."""

    def __init__(self, key, rates_hz, ranges, stages, most_db):
        self.told = told = {}
        for name in ("SampleRate", "Frequency", "Gain", "GainMode"):
            setattr(self, f"set{name}", lambda _, __, value, name=name: told.update({name: value}))
            setattr(self, f"get{name}", lambda *_, name=name: told[name])
        answers = {
            **dict.fromkeys(["setupStream", "activateStream", "hasGainMode", "getBandwidth"], 0),
            "getDriverKey": key,
            "getHardwareKey": "R820T",
            "getSettingInfo": [],
            "listSampleRates": rates_hz,
            "getSampleRateRange": ranges or [span(hz, hz) for hz in rates_hz],
            "listGains": stages,
            "getGainRange": span(0, most_db),
        }
        for name, answer in answers.items():
            setattr(self, name, lambda *_, answer=answer: answer)


def opened(monkeypatch, device, rate_hz=2.4e6, gain_db=30):
    soapy = SimpleNamespace(Device=lambda _: device, SOAPY_SDR_RX=1, SOAPY_SDR_CF32="CF32")
    monkeypatch.setitem(sys.modules, "SoapySDR", soapy)
    return open_receiver("soapy:serial=1", Tuning(390e6, rate_hz, gain_db)).tuning


@pytest.mark.parametrize(
    ("listed_hz", "asked_hz", "taken_hz"),
    [([10e6, 2.5e6], 2.4e6, 2.5e6), ([6e6, 3e6], 2.4e6, 3e6), ([10e6, 2.5e6], 6e6, 10e6)],
)
def test_an_airspy_gets_a_rate_that_it_lists(monkeypatch, listed_hz, asked_hz, taken_hz):
    device = Device("Airspy", listed_hz, None, ["LNA", "MIX", "VGA"], 45)
    assert opened(monkeypatch, device, asked_hz).rate_hz == device.told["SampleRate"] == taken_hz


def test_an_sdrplays_gain_runs_forwards_and_its_filter_is_narrow(monkeypatch):
    device = Device("SDRplay", [2e6, 3e6, 6e6], [span(2e6, 10e6)], ["IFGR", "RFGR"], 48)
    tuning = opened(monkeypatch, device, gain_db=10)
    assert (tuning.gain_db, device.told["Gain"], tuning.width_hz) == (10, 38, 1.536e6)


def test_an_rtl_sdr_is_told_a_gain_that_its_tuner_has(monkeypatch):
    device = Device("RTLSDR", [2.048e6, 2.56e6], [span(900_001, 3.2e6)], ["TUNER"], 49.6)
    tuning = opened(monkeypatch, device)
    assert (tuning.gain_db, device.told["Gain"], tuning.rate_hz) == (29.7, 29.7, 2.4e6)
    assert tuning.rtl2832


@pytest.mark.parametrize("sdrplay", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_rsp_tcp_may_have_6_million_samples_and_rtl_tcp_may_not(sdrplay):
    server = VirtualSdr(
        lambda *_: lambda count, _: bytes(2 * count),
        Trouble(),
        time.perf_counter(),
        sdrplay=sdrplay,
    )
    server.start()
    try:
        if sdrplay:
            with closing(open_receiver(server.name, Tuning(392.5e6, 6e6, 30))) as receiver:
                assert (receiver.tuning.width_hz, receiver.tuning.rtl2832) == (5.4e6, False)
        else:
            with pytest.raises(DeviceError, match="cannot take 6,000,000"):
                open_receiver(server.name, Tuning(392.5e6, 6e6, 30))
    finally:
        server.stop()


def test_windows_does_not_use_rtl_sdr(monkeypatch):
    monkeypatch.setattr(system, "PLATFORM", "win32")
    monkeypatch.setattr("shutil.which", {"rtl_sdr": "rtl_sdr.exe"}.get)
    with pytest.raises(DeviceError, match="needs the program rtl_tcp"):
        open_receiver("rtl", Tuning(390e6, 2.4e6, 30))


@given(st.lists(st.sampled_from(b"\r\n\x80"), max_size=40).map(bytes), st.integers(1, 9))
def test_text_mode_is_undone_however_the_stream_is_cut(data, size):
    for sent, wanted in ((data.replace(b"\n", b"\r\n"), data), (b"\n" + data, b"\n" + data)):
        text, stream = TextMode(), sent + b"\x80"
        pieces = (text.feed(stream[at : at + size]) for at in range(0, len(stream), size))
        assert b"".join(pieces) == wanted + b"\x80"
