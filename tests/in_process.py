"""Runs commands within the test's process, which saves each a second of imports."""

import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from click.testing import CliRunner
from serial.tools.list_ports_common import ListPortInfo

from tetrafade import TetrafadeError
from tetrafade.cli.app import app
from tetrafade.live.recording.capture import Capture, Plan
from tetrafade_drivers.errors import DeviceError

CP2102, FTDI, MOTOROLA, UBLOX = (
    (0x10C4, 0xEA60),
    (0x0403, 0x6001),
    (0x0CAD, 0x9011),
    (0x1546, 0x01A8),
)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals and signals")


def run(*arguments, **how):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **how)


def refusal(*arguments):
    """What a command that fails says."""
    with pytest.raises((TetrafadeError, DeviceError)) as caught:
        run(*arguments)
    return str(caught.value)


@contextmanager
def recording(rig, **plan):
    """A capture of the rig's devices, with no screen and no final analysis."""
    capture = Capture(Plan(rig.log, 390e6, **{**rig.ports, **plan}))
    try:
        yield capture
    except BaseException:
        capture.stop_wanted = True
        raise
    capture.finish()


def ask_to_stop(process, how=signal.SIGTERM):
    """On Windows any signal is a hard kill, so there a rig's capture is given its stop file."""
    if sys.platform == "win32":
        Path(process.args[process.args.index("--stop-file") + 1]).touch()
    else:
        process.send_signal(how)


def stop(process, how=signal.SIGTERM, status=0):
    ask_to_stop(process, how)
    out, err = process.communicate(timeout=60)
    assert "Traceback" not in err, err
    assert process.returncode == status, err
    return out, err


def usb(device, maker, product, location="1-2", serial=None):
    port = ListPortInfo(str(device), skip_link_detection=True)
    port.vid, port.pid, port.location, port.serial_number = maker, product, location, serial
    return port
