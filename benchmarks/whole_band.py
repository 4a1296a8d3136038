"""A whole 5 MHz band: 64 fading carriers at 6 MS/s. Synthetic.

Usage: python benchmarks/whole_band.py [speed] [peers] [live[=SECONDS]] [hours[=HOURS]]

The samples and the long log are made once, and kept in the temporary folder: 0.7 GB, and 0.4 GB an
hour. Wall-clock figures are fair only with two idle cores, so the load is printed beside them.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import tetrafade
from common import TETRAFADE, kept, table, watched
from iq import cells
from peers import channelizers
from tetrafade._api.view import record_of
from tetrafade.air.samples import Unpacker
from tetrafade.air.scanner import Scanner
from tetrafade.simulate.downlink import Transmitter
from tetrafade.simulate.long_logs import write_scanner_log
from tetrafade.simulate.rig import SdrRig
from tetrafade.stats.arrays.threads import limited_to

RATE_HZ, CENTRE_HZ, CARRIERS = 6_000_000, 392.5e6, 64
LOOP_S = 61.2  # a hyperframe, so that the cells' slot numbers run on when it is played again
FREQS_HZ = [390.1125e6 + 75e3 * number for number in range(CARRIERS)]


def samples():
    stations = cells(CARRIERS, 75e3, -36, 50, lowest_hz=FREQS_HZ[0])
    sender = Transmitter(stations, RATE_HZ, CENTRE_HZ, noise_db=-66)
    return kept("band.cu8", lambda path: sender.write_cu8(path, LOOP_S))


def timed(*command):
    """A command's JSON, its wall-clock and CPU seconds, and its peak MB."""
    before = os.times()
    out, wall_s, memory_mb = watched(*command)
    after = os.times()
    return json.loads(out), wall_s, sum(after[2:4]) - sum(before[2:4]), max(memory_mb)


def load():
    return "Load average", f"{psutil.getloadavg()[0]:.1f}"


def speed(rounds=3):
    command = (*TETRAFADE, "analyze", samples(), "--carriers", "all", "--speed-kmh", 50, "--json")
    command += ("--iq-rate", RATE_HZ, "--iq-centre", CENTRE_HZ, "--iq-calibration", -50)
    runs = [timed(*command) for _ in range(int(rounds))]
    result, wall_s, cpu_s, memory_mb = min(runs, key=lambda run: run[1])
    yield "Carriers named", sum(bool(part["carrier"]["mcc"]) for part in result["parts"])
    yield "`analyze`, times real time", f"{LOOP_S / wall_s:.1f}"
    yield "CPU", f"{cpu_s:.1f} s in {wall_s:.1f} s"
    yield "Peak memory", f"{memory_mb:.0f} MB"
    yield load()


def peers(duration_s=10):
    """Levels alone, by CPU time. GNU Radio is spared the unpacking."""
    with tempfile.TemporaryDirectory() as folder, samples().open("rb") as whole:
        path = Path(folder) / "part.cu8"
        path.write_bytes(whole.read(2 * RATE_HZ * int(duration_s)))

        def ours(decoding):
            with limited_to(1), path.open("rb") as file:
                scanner = Scanner(RATE_HZ, CENTRE_HZ, FREQS_HZ, prompt=False)
                scanner.decoding, unpacker, start_s = decoding, Unpacker("u1"), time.process_time()
                while data := file.read(1 << 17):
                    scanner.feed(unpacker.feed(data))
                scanner.finish()
            return time.process_time() - start_s

        def theirs():
            python = os.environ.get("GNURADIO_PYTHON", "/usr/bin/python3")
            words = (
                python,
                channelizers.__file__,
                path,
                RATE_HZ,
                *(hz - CENTRE_HZ for hz in FREQS_HZ),
            )
            done = subprocess.run([*map(str, words)], capture_output=True)
            return np.nan if done.returncode else float(done.stdout.split()[-1])

        taken_s = np.min([(ours(False), ours(True), theirs()) for _ in range(3)], axis=0)
    names = "Levels alone", "Levels, and both broadcasts decoded", "GNU Radio, levels alone"
    for name, each_s in zip(names, taken_s, strict=True):
        times = f"{each_s / duration_s:.3f} of a core, {each_s / taken_s[0]:.1f} times the first"
        yield name, "not installed" if np.isnan(each_s) else times


def live(duration_s=600):
    """The virtual rsp_tcp runs in this process. CPU and memory are the capture's alone."""
    data = np.memmap(samples(), np.uint8, "r")

    def antenna(*_):
        at = 0

        def take(count, _):
            nonlocal at
            block = data[at : at + 2 * count].tobytes()
            at = (at + 2 * count) % len(data)
            return block if len(block) == 2 * count else block + data[:at].tobytes()

        return take

    with tempfile.TemporaryDirectory() as folder:
        with SdrRig(Path(folder), antenna=antenna, sdrplay=True) as rig:
            more = ("--freq", "390-395MHz", "--carriers", "all", "--duration", duration_s)
            started = rig.start(*more, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            process, usage = psutil.Process(started.pid), []
            rig.wait_for_log(b"S< ")
            until_s = time.monotonic() + duration_s - 5
            while time.monotonic() < until_s:
                cpu_s, memory_mb = sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6
                usage.append((time.monotonic(), cpu_s, memory_mb))
                time.sleep(0.25)
            busy, peak_mb = load(), 0
            while started.poll() is None:
                peak_mb = max(peak_mb, process.memory_info().rss / 1e6)
                time.sleep(0.02)
        own, size_bytes = record_of(tetrafade.read(rig.log)), rig.log.stat().st_size
    band, (wall_s, cpu_s, memory_mb) = own.scan.band, np.array(usage).T
    counts = [sum(len(run) for _, run in log.runs) for log in band.carriers]
    yield "Carriers measured", len(counts)
    yield "Readings of each", f"{min(counts):,} to {max(counts):,} in {np.ptp(own.time_s):.1f} s"
    yield "Gaps", len(band.spans) - 1
    yield "Warnings", " ".join(own.read_logs[0].warnings) or "none"
    last = slice(len(cpu_s) * 3 // 4, None)
    shares = np.ptp(cpu_s) / np.ptp(wall_s), np.ptp(cpu_s[last]) / np.ptp(wall_s[last])
    yield "CPU", "{:.2f} of a core; {:.2f} in the last quarter".format(*shares)
    quarters = ", ".join(f"{each.max():.0f}" for each in np.array_split(memory_mb, 4))
    yield "Memory in each quarter", f"{quarters} MB"
    yield "Memory in the final analysis", f"{peak_mb:.0f} MB"
    yield "Log", f"{size_bytes / duration_s * 3600 / 1e6:.0f} MB an hour"
    yield busy


def hours(count=8):
    path = kept(f"band-{count:g}h.log", lambda p: write_scanner_log(p, int(count * 3600), CARRIERS))
    result, wall_s, cpu_s, memory_mb = timed(*TETRAFADE, "analyze", path, "--json")
    yield (
        "Log",
        f"{count:g} h of {len(result['parts'])} carriers, {path.stat().st_size / 1e9:.2f} GB",
    )
    yield "`analyze`", f"{wall_s:.0f} s, with {cpu_s:.0f} s of CPU"
    yield "Peak memory", f"{memory_mb:.0f} MB"
    yield load()


if __name__ == "__main__":
    works = {each.__name__: each for each in (speed, peers, live, hours)}
    for name, *size in (word.split("=") for word in sys.argv[1:] or works):
        table(f"{name} | Found", works[name](*map(float, size)))
