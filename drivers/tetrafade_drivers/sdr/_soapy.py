"""Any software radio that SoapySDR drives."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.sdr import rtl_tcp
from tetrafade_drivers.sdr.receiver import USABLE_SHARE, Tuning

_MOST_SAMPLES = 1 << 16
_TIMEOUT_US = 250_000
_Answer = TypeVar("_Answer")


def _asked(question: Callable[[], _Answer], otherwise: _Answer) -> _Answer:
    """A driver's answer to what not every driver can say."""
    with suppress(Exception):
        return question()
    return otherwise


class Soapy:
    description, settle_s, mended = "SoapySDR", 0.5, 0

    def __init__(self, name: str, tuning: Tuning) -> None:
        try:
            self._soapy: Any = import_module("SoapySDR")
        except ImportError as error:
            raise DeviceError(
                f"{name}: needs SoapySDR. {system.install_advice('soapy')}"
            ) from error
        self._name, self._interrupted, self.overflows = name, False, 0
        self._samples = np.empty(_MOST_SAMPLES, np.complex64)
        try:
            self._device = self._soapy.Device(name.partition(":")[2])
            self._set_up(tuning)
        except Exception as error:  # each driver has errors of its own
            self.close()
            raise DeviceError(
                f"{name}: cannot be opened ({error}). `SoapySDRUtil --find` lists the receivers; "
                "each make needs its own SoapySDR module."
            ) from error

    def _set_up(self, tuning: Tuning) -> None:
        device, where = self._device, (self._soapy.SOAPY_SDR_RX, 0)
        make = f"{self._name} {_asked(lambda: device.getDriverKey(), '')}".lower()
        is_rtl = "rtlsdr" in make
        device.setSampleRate(*where, self._rate_hz(tuning.rate_hz))
        device.setFrequency(*where, tuning.centre_hz)
        if device.hasGainMode(*where):  # a gain is ignored until this is off
            device.setGainMode(*where, False)
        if any(setting.key == "digital_agc" for setting in device.getSettingInfo()):
            device.writeSetting("digital_agc", "false")
        stages = _asked(lambda: tuple(device.listGains(*where)), ())
        is_sdrplay = "IFGR" in stages or ("sdrplay" in make and not stages)
        gain_db = self._set_gain(tuning.gain_db, is_rtl=is_rtl, backwards=is_sdrplay)
        rate_hz = device.getSampleRate(*where)
        width_hz = min(_asked(lambda: device.getBandwidth(*where), 0) or rate_hz, rate_hz)
        found = Tuning(device.getFrequency(*where), rate_hz, gain_db, "<f4")
        if is_rtl or "sdrplay" in make:
            self.tuning = found.of_rtl() if is_rtl else found.of_sdrplay()
        else:
            self.tuning = replace(found, width_hz=min(width_hz, USABLE_SHARE * rate_hz))
        self._stream = device.setupStream(where[0], self._soapy.SOAPY_SDR_CF32)
        device.activateStream(self._stream)

    def _rate_hz(self, wanted_hz: float) -> float:
        """That rate if the device has it, or else the next that it lists.

        A driver may echo a rate that it has refused, so only its lists can be believed.
        """
        device, where = self._device, (self._soapy.SOAPY_SDR_RX, 0)
        spans: list[Any] = _asked(lambda: list(device.getSampleRateRange(*where)), [])
        listed_hz: list[float] = _asked(lambda: sorted(device.listSampleRates(*where)), [])
        if not listed_hz or any(each.minimum() <= wanted_hz <= each.maximum() for each in spans):
            return wanted_hz
        return float(next((hz for hz in listed_hz if hz >= wanted_hz), listed_hz[-1]))

    def _set_gain(self, wanted_db: float, *, is_rtl: bool, backwards: bool) -> float:
        """Sets the nearest gain, and gives it. More is always louder."""
        device, where = self._device, (self._soapy.SOAPY_SDR_RX, 0)
        tuner = rtl_tcp.tuner_named(_asked(lambda: device.getHardwareKey(), ""))
        if is_rtl and rtl_tcp.gains_db(tuner) == rtl_tcp.gains_db(rtl_tcp.R820T):
            # The tuner rounds an unlisted gain up, while the driver echoes what was asked.
            self.gains_db = rtl_tcp.gains_db(tuner)
            device.setGain(*where, gain_db := rtl_tcp.nearest(self.gains_db, wanted_db))
            return gain_db
        span = device.getGainRange(*where)
        low_db, high_db = span.minimum(), span.maximum()
        self.gains_db = tuple(np.arange(low_db, high_db + 0.01).tolist())

        def turned(gain_db: float) -> float:
            return float(low_db + high_db - gain_db if backwards else gain_db)  # of reductions

        device.setGain(*where, turned(min(max(wanted_db, low_db), high_db)))
        return turned(device.getGain(*where))

    def read(self) -> bytes:
        if self._interrupted:
            raise DeviceError(f"{self._name}: it sends no samples. Check the cable.")
        count = self._device.readStream(
            self._stream, [self._samples], _MOST_SAMPLES, timeoutUs=_TIMEOUT_US
        ).ret
        if count == self._soapy.SOAPY_SDR_OVERFLOW:
            self.overflows += 1
        elif count < 0 and count != self._soapy.SOAPY_SDR_TIMEOUT:
            raise DeviceError(f"{self._name}: failed (SoapySDR error {count}). Check the cable.")
        return self._samples[: max(count, 0)].tobytes()

    def interrupt(self) -> None:
        self._interrupted = True

    def close(self) -> None:
        with suppress(Exception):  # it may have vanished, or never have opened
            self._device.deactivateStream(self._stream)
            self._device.closeStream(self._stream)
        self._device = None  # which releases it
