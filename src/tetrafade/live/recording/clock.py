"""The capture's one clock. Nobody can set it, and it runs on while the laptop sleeps."""

import sys
import time


def steady_s() -> float:
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)  # unlike time.monotonic, it counts sleep
    return time.perf_counter()  # on Windows, time.monotonic may tick only every 16 ms
