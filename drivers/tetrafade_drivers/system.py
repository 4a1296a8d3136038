"""All that differs between Linux, macOS and Windows. Only Linux and Wine have run it.

Nothing heavy is imported here, as every command may need it.
"""

import ctypes
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal

PLATFORM: str = sys.platform  # what advice and names go by
_HELD_S, _HELD_PAUSE_S = 2.0, 0.05  # how long a file that is held open is waited for
_USUAL_READERS = ("gpsd", "ModemManager")
_PLAIN_ON_WINDOWS = re.compile(r"[\w./:\\=+-]+")
_OWN_PACKAGES = "and install tetrafade in an environment made with --system-site-packages."
_INSTALLING = {  # on Linux, macOS and Windows
    "rtl-sdr": (
        "Run `sudo apt install rtl-sdr` (dnf or pacman on other systems).",
        "Run `brew install librtlsdr`.",
        "Unpack Osmocom's rtl-sdr for Windows into a folder on the PATH, and give the receiver "
        "the WinUSB driver with Zadig.",
    ),
    "usb": (
        "Run `sudo usermod -aG plugdev $USER`, log in again, and plug it in again.",
        "Close any other program that uses it, and plug it in again.",
        "Give it the WinUSB driver with Zadig, and close any other program that uses it.",
    ),
    "soapy": (
        f"Run `sudo apt install python3-soapysdr soapysdr-module-all`, {_OWN_PACKAGES}",
        f"Run `brew install soapysdr` with your receiver's module, {_OWN_PACKAGES}",
        "Install radioconda, which includes it, and install tetrafade there.",
    ),
}


def steady_s() -> float:
    """The capture's one clock. Nobody can set it, and it runs on while the laptop sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)  # unlike time.monotonic, it counts sleep
    return time.perf_counter()  # on Windows, time.monotonic may tick only every 16 ms


def clock_step_s() -> float:
    """The least by which that clock is seen to advance, which may be more than it claims."""
    steps_s = []
    for _ in range(5):
        before_s = steady_s()
        while (now_s := steady_s()) == before_s:
            pass
        steps_s.append(now_s - before_s)
    return min(steps_s)


@contextmanager
def prompt_threads() -> Iterator[None]:
    """Makes a busy thread hand over soon, or it would delay the polls and their stamps."""
    with ExitStack() as undo:
        undo.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(0.0005)
        if hasattr(ctypes, "windll"):  # there the handing over waits for a 15.6 ms tick
            ctypes.windll.winmm.timeBeginPeriod(1)
            undo.callback(ctypes.windll.winmm.timeEndPeriod, 1)
        yield


def return_large_blocks() -> None:
    """Has the C library hand large freed blocks back to the system.

    Left alone, the GNU C library keeps freed blocks of up to 32 MB, apart for each thread. On a
    long log that is an eighth of the memory used.
    """
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "gnu_get_libc_version"):
        library.mallopt(-1, 16 << 20)  # M_TRIM_THRESHOLD
        library.mallopt(-3, 3 << 20)  # M_MMAP_THRESHOLD
        library.mallopt(-8, 1)  # M_ARENA_MAX


@contextmanager
def keeping_awake() -> Iterator[bool]:
    """Keeps the screen on, or at least the computer running. Gives whether it could."""
    with ExitStack() as modes:
        awake = False
        with suppress(Exception):  # no trouble with a desktop is worth a drive
            from wakepy import keep

            for mode in (keep.presenting, keep.running):
                awake |= bool(modes.enter_context(mode(on_fail="pass")).active)
        try:
            yield awake
        finally:
            with suppress(Exception):
                modes.close()


@contextmanager
def drawing_on_stderr() -> Iterator[None]:
    """Makes the screen draw on standard error.

    On Windows, Textual draws on `sys.__stdout__`, which may be the file that takes a result.
    """
    kept = sys.__stdout__
    setattr(sys, "__stdout__", sys.__stderr__)  # noqa: B010
    try:
        yield
    finally:
        setattr(sys, "__stdout__", kept)  # noqa: B010


def replace_file(source: Path, target: Path) -> None:
    """Renames a file over another, once any program that has either open for a moment lets go."""
    _once_let_go(lambda: source.replace(target))


def remove_file(path: Path) -> None:
    """Deletes a file if it is there, with the same patience."""
    _once_let_go(lambda: path.unlink(missing_ok=True))


def _once_let_go(change: Callable[[], object]) -> None:
    """Windows moves no file that is open, and virus scanners and indexers open each new one."""
    until_s = time.monotonic() + _HELD_S
    while True:
        try:
            change()
            return
        except PermissionError:
            if time.monotonic() > until_s:
                raise
            time.sleep(_HELD_PAUSE_S)


def sync_folder(folder: Path) -> None:
    """Has a new file's name outlast a power cut. Windows neither needs this nor allows it."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def command_line(words: Iterable[str]) -> str:
    """Quotes the words as they would be typed into this system's shell."""
    if PLATFORM != "win32":
        return shlex.join(words)
    # Double quotes serve both cmd and PowerShell. Backslashes are doubled only before a quote.
    return " ".join(
        word
        if _PLAIN_ON_WINDOWS.fullmatch(word)
        else '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
        for word in words
    )


def port_key(name: str) -> str:
    """A key that is equal for two names of one port."""
    if PLATFORM == "win32":  # resolving a path there opens it, and a port may take long to refuse
        return name.upper().removeprefix("\\\\.\\").removesuffix(":")
    return os.path.realpath(name)


def bar_others(handle: int | None, *, barred: bool) -> None:
    """Bars other programs from opening the port, or lifts the bar.

    pyserial's lock only stops programs that ask for it. Windows lets in no second one anyway.
    """
    if sys.platform != "win32" and handle is not None:
        import fcntl
        import termios

        with suppress(OSError):
            fcntl.ioctl(handle, termios.TIOCEXCL if barred else termios.TIOCNXCL)


def other_readers(name: str) -> list[str]:
    """The programs seen to have a port open. Linux shows a user only their own."""
    if PLATFORM != "linux" or "://" in name:
        return []
    port, found = port_key(name), set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            opened = {_target(link) for link in (process / "fd").iterdir()}
            # Whoever has the other end of a pseudo-terminal is the device, and no rival.
            serves = port.startswith("/dev/pts/") and any(o.endswith("/ptmx") for o in opened)
            if port in opened and int(process.name) != os.getpid() and not serves:
                found.add(f"{(process / 'comm').read_text().strip()} (process {process.name})")
    return sorted(found)


def _target(link: Path) -> str:
    try:
        return str(link.readlink())
    except OSError:  # closed meanwhile
        return ""


def second_reader_advice(name: str) -> str:
    if PLATFORM == "win32":
        return "Close the program that has it open: a terminal, programming software or a capture."
    seen = ", ".join(other_readers(name))
    return (
        (f"It is open in {seen}. " if seen else "")
        + f"The usual ones are {' and '.join(_USUAL_READERS)}, a terminal and another capture. "
        "Stop it, or read a GPS through gpsd with --gps gpsd://localhost."
    )


def permission_advice() -> str:
    if PLATFORM != "linux":
        return "Allow the adapter in the system's security settings, or ask an administrator."
    return "Run `sudo usermod -aG dialout $USER` (uucp on some systems) and log in again."


def latency_advice(name: str) -> str:
    """How to stop an FTDI adapter from holding data for 16 ms."""
    if PLATFORM == "win32":
        return (
            f"In Device Manager, open {name}, Port Settings, Advanced, and set Latency Timer to 1."
        )
    if PLATFORM == "linux":
        timer = f"/sys/bus/usb-serial/devices/{Path(port_key(name)).name}/latency_timer"
        return f"Run `echo 1 | sudo tee {timer}`."
    return "Set LatencyTimer to 1 in the settings of FTDI's driver, or use another make of adapter."


def install_advice(what: Literal["rtl-sdr", "usb", "soapy"]) -> str:
    linux, macos, windows = _INSTALLING[what]
    return {"darwin": macos, "win32": windows}.get(PLATFORM, linux)


def apart_from_the_terminal() -> dict[str, Any]:
    """Arguments for Popen, so that Ctrl-C reaches tetrafade alone, which then stops in order."""
    if sys.platform == "win32":
        import subprocess

        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def read_as_bytes(handle: int) -> None:
    """Puts a file in binary mode, or Windows would take byte 26 for the end of the input."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.setmode(handle, os.O_BINARY)
