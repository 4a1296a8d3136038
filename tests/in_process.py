"""Runs commands within the test's process, which saves each a second of imports."""

import signal
import sys
from contextlib import contextmanager

import pytest
from click.testing import CliRunner

from tetrafade import TetrafadeError
from tetrafade.cli.app import app
from tetrafade.live.recording.capture import Capture, Plan
from tetrafade_drivers.errors import DeviceError

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals and signals")


def run(*arguments, **how):
    interval_s = sys.getswitchinterval()
    try:
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, **how)
    finally:
        sys.setswitchinterval(interval_s)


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


def stop(process, how=signal.SIGTERM, status=0):
    process.send_signal(how)
    out, err = process.communicate(timeout=60)
    assert "Traceback" not in err, err
    assert process.returncode == status, err
    return out, err
