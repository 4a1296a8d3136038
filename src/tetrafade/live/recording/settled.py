"""A receiver's samples, whole, from the moment that its settings can be trusted."""

from tetrafade_drivers.sdr.receiver import Receiver
from tetrafade_drivers.system import steady_s

_FASTEST_HZ = 3.2e6  # at which an RTL-SDR may have been running before
TEXT_MODE = (
    "The pipe is in text mode, whose added bytes would have swapped I and Q. They are being taken "
    "out. On Windows, use --sdr rtl or rtl_tcp, and not `rtl_sdr -`."
)


class Settled:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver, self._opened_s = receiver, steady_s()
        self.sample_bytes = 2 * int(receiver.tuning.component[-1])
        self._discarded = 0
        self._settled = not receiver.settle_s
        self._rest = b""

    def read(self) -> bytes:
        data = self._rest + self._receiver.read()
        whole = len(data) - len(data) % self.sample_bytes
        data, self._rest = data[:whole], data[whole:]
        if self._settled:
            return data
        # Nothing marks where a setting took hold, and the samples before came at any rate.
        self._discarded += whole // self.sample_bytes
        settle_s, rate_hz = self._receiver.settle_s, self._receiver.tuning.rate_hz
        waited = steady_s() > self._opened_s + settle_s
        self._settled = self._discarded >= settle_s * (
            rate_hz if waited else max(rate_hz, _FASTEST_HZ)
        )
        return b""
