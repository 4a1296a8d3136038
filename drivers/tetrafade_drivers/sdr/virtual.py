"""An rtl_tcp server on loopback with no receiver behind it, and with the real one's habits.

It starts with whatever settings it had, acknowledges nothing, and queues what a slow client has
not taken until the oldest is dropped.
"""

import select
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from tetrafade_drivers.sdr import rtl_tcp
from tetrafade_drivers.sdr.receiver import Tuning
from tetrafade_drivers.sdr.rtl_tcp import Command
from tetrafade_drivers.virtual import Trouble

FAULTS = {
    "stall": "samples are held back for two seconds, and come late",
    "loss": "three blocks vanish with no sign",
    "drop": "the connection is dropped",
    "clip": "30 dB too much signal for two seconds",
    "drift": "the sample clock is 30 ppm fast",
}
BLOCK_S = 0.05
_MOST_BLOCKS = 200
_GAINS_DB = rtl_tcp.gains_db(rtl_tcp.R820T)
# From a tuning, its true rate and a time on the drive: what gives the bytes of the next samples,
# with so many dB too much.
Antenna = Callable[[Tuning, float, float], Callable[[int, float], bytes]]


class VirtualSdr(threading.Thread):
    def __init__(
        self, antenna: Antenna, trouble: Trouble, start_s: float, *, sdrplay: bool = False
    ) -> None:
        """With `sdrplay` it is SDRplay's rsp_tcp, which takes any rate up to 10 MS/s."""
        super().__init__(daemon=True)
        self._sdrplay = sdrplay
        self._antenna, self._trouble, self._start_s = antenna, trouble, start_s
        self._server = socket.create_server(("127.0.0.1", 0))
        self.name = f"rtl_tcp://127.0.0.1:{self._server.getsockname()[1]}"
        self.heard: list[tuple[int, int]] = []  # every command, with its value
        self.taken_s = 0.0  # when its latest block ended; a busy computer leaves it behind
        self._tuning = Tuning(100e6, 2_048_000, _GAINS_DB[-1])
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()
        self.join()
        self._server.close()

    def run(self) -> None:
        while not self._stopping.is_set():
            if select.select([self._server], [], [], 0.05)[0]:
                with suppress(OSError), self._server.accept()[0] as client:
                    self._serve(client)

    def _now_s(self) -> float:
        return time.perf_counter() - self._start_s

    def _serve(self, client: socket.socket) -> None:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        gains = rtl_tcp.RSP_GAINS if self._sdrplay else len(_GAINS_DB)
        client.sendall(rtl_tcp.GREETING.pack(rtl_tcp.MAGIC, rtl_tcp.R820T, gains))
        client.setblocking(False)
        self._queue: deque[bytes] = deque(maxlen=_MOST_BLOCKS)
        self._sending, self._asked = memoryview(b""), b""
        tuning, due_s, during = None, self._now_s(), self._trouble.during
        while not self._stopping.is_set() and not during("drop", due_s, 0.85, 0.5):
            if tuning != self._tuning:
                tuning = self._tuning
                true_hz = tuning.rate_hz * (1 + 30e-6 * ("drift" in self._trouble.faults))
                count = round(tuning.rate_hz * BLOCK_S)
                take = self._antenna(
                    tuning.of_sdrplay() if self._sdrplay else tuning.of_rtl(), true_hz, due_s
                )
            block = take(count, 30.0 * during("clip", due_s, 0.65, 2.0))
            due_s += count / true_hz
            self._exchange(client, due_s)
            if not during("loss", due_s, 0.45, 3 * BLOCK_S):
                self._queue.append(block)
            self.taken_s = due_s
            self._exchange(client, due_s)

    def _exchange(self, client: socket.socket, until_s: float) -> None:
        """Takes commands and sends what is queued, until then and for as long as it flows."""
        while True:
            now_s = self._now_s()
            sends = (self._sending or self._queue) and not self._trouble.during(
                "stall", now_s, 0.25, 2.0
            )
            readable, writable, _ = select.select(
                [client], [client] * bool(sends), [], max(until_s - now_s, 0)
            )
            if readable:
                self._obey(client.recv(4096))
            elif writable:
                self._sending = self._sending or memoryview(self._queue.popleft())
                self._sending = self._sending[client.send(self._sending) :]
            else:
                return

    def _obey(self, data: bytes) -> None:
        if not data:
            raise ConnectionError
        self._asked += data
        while len(self._asked) >= (size := rtl_tcp.COMMAND.size):
            code, value = rtl_tcp.COMMAND.unpack(self._asked[:size])
            self._asked = self._asked[size:]
            self.heard.append((code, value))
            if code == Command.CENTRE:
                self._tuning = replace(self._tuning, centre_hz=value)
            elif code == Command.RATE and (
                rtl_tcp.is_rate(value) or (self._sdrplay and 0 < value <= 10e6)
            ):
                self._tuning = replace(self._tuning, rate_hz=value)
            elif code == Command.GAIN:
                gain_db = next((g for g in _GAINS_DB if g >= value / 10), _GAINS_DB[-1])
                self._tuning = replace(self._tuning, gain_db=gain_db)
