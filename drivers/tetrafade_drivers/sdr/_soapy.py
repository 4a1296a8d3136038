"""Any software radio that SoapySDR drives."""

from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from tetrafade_drivers import system
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.sdr.receiver import Tuning

_MOST_SAMPLES = 1 << 16
_TIMEOUT_US = 250_000


class Soapy:
    description, settle_s = "SoapySDR", 0.5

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
        device.setSampleRate(*where, tuning.rate_hz)
        device.setFrequency(*where, tuning.centre_hz)
        if device.hasGainMode(*where):  # a gain is ignored until this is off
            device.setGainMode(*where, False)
        if any(setting.key == "digital_agc" for setting in device.getSettingInfo()):
            device.writeSetting("digital_agc", "false")
        span = device.getGainRange(*where)
        self.gains_db = tuple(np.arange(span.minimum(), span.maximum() + 0.01).tolist())
        device.setGain(*where, min(max(tuning.gain_db, span.minimum()), span.maximum()))
        self.tuning = Tuning(
            device.getFrequency(*where), device.getSampleRate(*where), device.getGain(*where), "<f4"
        )
        self._stream = device.setupStream(where[0], self._soapy.SOAPY_SDR_CF32)
        device.activateStream(self._stream)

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
