"""Puts a virtual device on a pseudo-terminal, or on a loopback socket where there are none."""

import select
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from tetrafade_drivers.virtual import Device

_IDLE_S = 0.01


class Outlet(Protocol):
    name: str

    def plug(self) -> None: ...
    def unplug(self) -> None: ...
    def read(self, timeout_s: float) -> bytes: ...
    def write(self, data: bytes) -> None: ...


class Loopback:
    def __init__(self) -> None:
        self._address = ("127.0.0.1", 0)
        self._client: socket.socket | None = None
        self.plug()
        self._address = self._server.getsockname()
        self.name = f"socket://127.0.0.1:{self._address[1]}"

    def plug(self) -> None:
        self._server = socket.create_server(self._address)

    def unplug(self) -> None:
        self._hang_up()
        self._server.close()

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._client or self._server], [], [], timeout_s)[0]:
            return b""
        if self._client is None:
            self._client = self._server.accept()[0]
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client.setblocking(False)
            return b""
        with suppress(OSError):
            if data := self._client.recv(4096):
                return data
        self._hang_up()
        return b""

    def write(self, data: bytes) -> None:
        if self._client is not None:
            with suppress(OSError):  # nobody is listening, as on a real wire
                self._client.sendall(data)

    def _hang_up(self) -> None:
        if self._client is not None:
            self._client.close()
        self._client = None


def open_outlet(
    link: Path | None, baud: int | None, *, loopback: bool, rtscts: bool = False
) -> Outlet:
    """Opens a pseudo-terminal or a loopback socket for a virtual device.

    `link` is a name that lasts through unplugging.

    At any other rate than `baud` it garbles, and with `rtscts` it is deaf without flow control.
    """
    if sys.platform != "win32" and not loopback:
        from tetrafade_drivers._pty import PseudoTerminal

        return PseudoTerminal(link, baud, rtscts=rtscts)
    return Loopback()


class Serving(threading.Thread):
    """Runs one device until `stop`. `unplugged` is asked with the time since `start_s`."""

    def __init__(
        self, device: Device, outlet: Outlet, start_s: float, unplugged: Callable[[float], bool]
    ) -> None:
        super().__init__(daemon=True)
        self._device, self._outlet = device, outlet
        self._start_s, self._unplugged = start_s, unplugged
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()
        self.join()

    def run(self) -> None:
        while True:
            self._serve()
            self._outlet.unplug()
            while self._unplugged(self._now_s()) and not self._stopping.wait(_IDLE_S):
                pass
            if self._stopping.is_set():
                return
            self._outlet.plug()

    def _now_s(self) -> float:
        return time.perf_counter() - self._start_s

    def _serve(self) -> None:
        waiting: deque[tuple[float, bytes]] = deque()
        while not self._stopping.is_set() and not self._unplugged(self._now_s()):
            wait_s = min(waiting[0][0] - self._now_s(), _IDLE_S) if waiting else _IDLE_S
            if data := self._outlet.read(max(wait_s, 0)):
                waiting.extend(self._device.receive(data, self._now_s()))
            waiting.extend(self._device.tick(self._now_s()))
            while waiting and waiting[0][0] <= self._now_s():
                self._outlet.write(waiting.popleft()[1])
