"""Gets every record onto the disk, whatever the rest of the program is doing.

Writing and syncing each have a thread, so that neither a port nor the next write ever waits for
the disk. What the disk refuses is held in memory and tried again.
"""

import os
import secrets
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from tetrafade._errors import DataError, UsageError
from tetrafade.formats.logs import capture_format as log
from tetrafade_drivers.system import remove_file, steady_s, sync_folder

_WRITE_EVERY_S, _SYNC_EVERY_S = 0.05, 0.5
_MOST_HELD_BYTES = 128 << 20  # about eight hours
_ASLEEP_S, _CLOCK_STEP_S = 2.0, 1.0


class LogWriter:
    def __init__(
        self,
        path: Path,
        header: Mapping[str, Any],
        steady: Callable[[], float] = steady_s,
        wall: Callable[[], float] = time.time,
    ) -> None:
        self.path = path
        self._steady, self._wall = steady, wall
        self._start_s, self._wall_start_s = steady(), wall()
        started = datetime.fromtimestamp(self._wall_start_s, UTC).isoformat()
        self._header = log.encode_header({"started_utc": started, **header})
        try:
            self._file = path.open("xb", buffering=0)
        except FileExistsError:
            raise UsageError(
                f"{path}: exists, and is never overwritten. Choose a new name."
            ) from None
        self._lock = threading.Lock()
        self._held = bytearray(self._header)
        self._torn = b""  # the start of a line of which the disk took only that much
        self._dropped = self._written_bytes = self._synced_bytes = 0
        self._last_s = 0.0
        self._errors: dict[str, OSError] = {}
        self._closing = threading.Event()
        self._write()
        if self._errors:
            self._file.close()
            remove_file(path)
            raise DataError(
                f"{path}: {self._errors['write'].strerror}. Free some space, or use another disk."
            )
        self._named = False  # whether the folder's entry for the log is on the disk
        self._threads = [
            threading.Thread(target=self._repeat, args=work, daemon=True)
            for work in ((self._write, _WRITE_EVERY_S), (self._sync, _SYNC_EVERY_S))
        ]
        for thread in self._threads:
            thread.start()

    def now_s(self) -> float:
        return self._steady() - self._start_s

    @property
    def alarm(self) -> str | None:
        for error in list(self._errors.values()):
            fate = "data is BEING LOST" if self._dropped else "data is held in memory"
            return f"DISK FULL OR FAILING ({error.strerror}): {fate}. Free space now."
        return None

    def add(self, channel: bytes, data: bytes) -> float:
        """Stamps the bytes and queues them. Gives the stamp."""
        with self._lock:  # stamping inside the lock keeps the lines in order of time
            time_s = self._mind_the_clocks()
            if len(self._held) > _MOST_HELD_BYTES:
                self._dropped += 1
                return time_s
            if self._dropped:
                self._note(time_s, f"gap {self._dropped} records were lost to a full disk")
                self._dropped = 0
            self._held += log.encode(log.Record(time_s, channel, data))
            return time_s

    def flush(self, patience_s: float = 2.0) -> bool:
        """Waits until all that has been added is safely on the disk. Gives whether it is."""
        with self._lock:
            wanted, dropped = self._written_bytes + len(self._held), self._dropped
        until_s = time.monotonic() + patience_s
        while self._synced_bytes < wanted and time.monotonic() < until_s:
            time.sleep(0.01)
        return self._synced_bytes >= wanted and not dropped

    def close(self) -> None:
        """Writes the rest and closes the log.

        Raises DataError if something could not be written, saying where it went instead.
        """
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self.add(log.NOTE, b"end")
        self._write()
        self._sync()
        self._file.close()
        if self._errors:
            cause = next(iter(self._errors.values())).strerror
            raise DataError(f"{self.path}: DISK FULL OR FAILING ({cause}). {self._rescue()}")

    def _note(self, time_s: float, text: str) -> None:
        self._held += log.encode(log.Record(time_s, log.NOTE, text.encode()))

    def _mind_the_clocks(self) -> float:
        time_s = self.now_s()
        if time_s - self._last_s > _ASLEEP_S and len(self._held) <= _MOST_HELD_BYTES:
            self._note(
                time_s, f"gap the computer slept or stalled for {time_s - self._last_s:.1f} s"
            )
        self._last_s = time_s
        step_s = self._wall() - self._wall_start_s - time_s
        if abs(step_s) > _CLOCK_STEP_S:
            self._note(time_s, f"clock stepped by {step_s:+.3f} s")
            self._wall_start_s += step_s
        return time_s

    def _repeat(self, work: Callable[[], None], every_s: float) -> None:
        while not self._closing.wait(every_s):
            work()
            with self._lock:
                self._mind_the_clocks()

    def _write(self) -> None:
        try:
            while self._held:
                with self._lock:
                    data = bytes(self._held[: 1 << 16])
                data = data[: self._file.write(data)]
                self._torn = (self._torn + data).rpartition(b"\n")[2]
                with self._lock:
                    del self._held[: len(data)]
                    self._written_bytes += len(data)
            self._errors.pop("write", None)
        except OSError as error:
            self._errors["write"] = error

    def _sync(self) -> None:
        try:
            written_bytes = self._written_bytes
            os.fsync(self._file.fileno())
            if not self._named:
                sync_folder(self.path.parent)
                self._named = True
            self._synced_bytes = written_bytes
            self._errors.pop("sync", None)
        except OSError as error:
            self._errors["sync"] = error

    def _rescue(self) -> str:
        if not self._held:
            return "The end of the log may not have reached the disk: copy it now."
        for folder in (tempfile.gettempdir(), Path.home()):
            with suppress(OSError):
                # Where Windows denies writing, mkstemp tries other names almost for ever.
                name = Path(folder, f"{self.path.stem}-rest-{secrets.token_hex(4)}.log")
                file = open(name, "xb", opener=partial(os.open, mode=0o600))  # noqa: SIM115
                try:
                    with file:
                        file.write(self._header + self._torn + self._held)
                except OSError:
                    remove_file(name)
                    raise
                return f"The rest of the drive is in {name}: keep it, and analyse the two together."
        return f"The last {len(self._held):,} bytes could be saved nowhere. What came before opens."
