"""Keeps a capture's raw samples as SigMF. The log matters more, so this gives way to it."""

import json
import queue
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from tetrafade._errors import UsageError
from tetrafade._version import VERSION
from tetrafade.live.recording._links import Sink, warn
from tetrafade_drivers.sdr.receiver import Tuning
from tetrafade_drivers.system import replace_file

_RESERVE_BYTES = 500 << 20  # left free for the log: over five hours of it
_MOST_WAITING_BYTES = 32 << 20
_CHECK_EVERY_BYTES = 4 << 20
_DATING_S = 5.0  # a capture is dated by its promptest samples within this time
_DATATYPES = {"u1": "cu8", "i1": "ci8", "<i2": "ci16_le", "<f4": "cf32_le"}


class IqKeeper:
    def __init__(self, path: Path, tuning: Tuning, sink: Sink) -> None:
        self._path, self._tuning, self._sink = path, tuning, sink
        self._sample_bytes = 2 * int(tuning.component[-1])
        self._utc_s = time.time() - sink.now_s()
        self._captures: list[tuple[int, float]] = []  # each one's first sample, and its time
        self._described: list[tuple[int, float]] = []  # those in the description on the disk
        self._meta = path.with_suffix(".sigmf-meta")
        self._draft = path.with_suffix(".sigmf-meta-new")
        self._waiting: queue.SimpleQueue[tuple[bytes, float, bool] | None] = queue.SimpleQueue()
        self._put_bytes = self._written_bytes = 0
        self._joins = self._stopped = self._skipped = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @staticmethod
    def free_path(log_path: Path) -> Path:
        for suffix in (".sigmf-meta", ".sigmf-data"):
            if (path := log_path.with_suffix(suffix)).exists() or path == log_path:
                raise UsageError(f"{path}: exists, and is never overwritten. Choose a new --out.")
        return path

    def add(self, data: bytes, time_s: float) -> None:
        if self._stopped:
            return
        if self._put_bytes - self._written_bytes > _MOST_WAITING_BYTES / (2 - self._joins):
            if not self._skipped:
                warn(self._sink, f"The disk is too slow for the IQ, so {self._path.name} has gaps.")
            self._joins, self._skipped = False, True
            return
        self._put_bytes += len(data)
        self._waiting.put((data, time_s, self._joins))
        self._joins = True

    def cut(self) -> None:
        self._joins = False

    def close(self) -> None:
        self._waiting.put(None)
        self._thread.join()

    def _run(self) -> None:
        try:
            with self._path.open("xb") as file:
                self._keep(file)
        except OSError as error:
            self._stopped = True
            warn(
                self._sink,
                f"The IQ stopped after {self._written_bytes / 1e6:,.0f} MB ({error.strerror}). The "
                "levels are still being logged.",
            )
        try:
            if self._described != self._captures or not self._captures:
                self._describe(replace_file)
        except PermissionError as error:
            if self._draft.exists():
                warn(
                    self._sink,
                    f"{self._meta.name} could not be brought up to date ({error.strerror}). Close "
                    f"any program that has it open, and put {self._draft.name} in its place.",
                )
        except OSError:  # the disk is full, and the one written earlier describes the samples
            pass

    def _keep(self, file: BinaryIO) -> None:
        check_at, rate_hz = 0, self._tuning.rate_hz
        while (item := self._waiting.get()) is not None:
            data, time_s, joins = item
            if self._written_bytes >= check_at:
                check_at += _CHECK_EVERY_BYTES
                if shutil.disk_usage(self._path.parent).free < _RESERVE_BYTES:
                    raise OSError(0, "the disk is nearly full")
                self._try_to_describe()
            first = self._written_bytes // self._sample_bytes
            since = first - self._captures[-1][0] if joins else 0
            start_s = time_s - (since + len(data) // self._sample_bytes) / rate_hz
            if not joins:
                self._captures.append((first, start_s))
                self._try_to_describe()
            elif since < _DATING_S * rate_hz and self._captures[-1][1] - start_s < 1:
                self._captures[-1] = min(self._captures[-1], (first - since, start_s))
            file.write(data)
            self._written_bytes += len(data)

    def _try_to_describe(self) -> None:
        """The samples do not wait for a program that has the description open."""
        with suppress(OSError):
            if self._described != self._captures:
                self._describe(Path.replace)

    def _describe(self, replace: Callable[[Path, Path], object]) -> None:
        tuning = self._tuning
        captures = [
            {
                "core:sample_start": first,
                "core:frequency": tuning.centre_hz,
                "core:datetime": datetime.fromtimestamp(self._utc_s + start_s, UTC).strftime(
                    "%Y-%m-%dT%H:%M:%S.%fZ"
                ),
            }
            for first, start_s in self._captures
        ]
        about = {
            "core:datatype": _DATATYPES[tuning.component],
            "core:sample_rate": tuning.rate_hz,
            **({"core:hw": "RTL-SDR"} if tuning.rtl2832 else {}),
            "core:version": "1.2.0",
            "core:recorder": f"tetrafade {VERSION}",
        }
        # A kill must not leave it half written.
        text = json.dumps({"global": about, "captures": captures, "annotations": []})
        self._draft.write_text(text)
        replace(self._draft, self._meta)
        self._described = list(self._captures)
