"""Runs a program, and stops it once this script's standard input closes.

That happens however tetrafade ends, a kill included, so no receiver is ever left held.
"""

import os
import subprocess
import sys
import threading

_GRACE_S = 1.0  # rtl_tcp often outlives a polite request


def _stop_at_end_of_input(program: subprocess.Popen[bytes]) -> None:
    os.read(0, 1)
    program.terminate()
    threading.Event().wait(_GRACE_S)
    program.kill()


if __name__ == "__main__":
    started = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
    threading.Thread(target=_stop_at_end_of_input, args=(started,), daemon=True).start()
    os._exit(started.wait() & 0xFF)
