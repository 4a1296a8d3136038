"""The scanner on synthetic recordings: its speed beside other channelizers, accuracy and memory.

Usage: python benchmarks/iq.py [speed] [accuracy] [naming] [memory]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tetrafade
from common import TETRAFADE, table, watched
from peers import channelizers
from tetrafade.air.channel_power import ChannelMeter
from tetrafade.air.findings import Cell
from tetrafade.air.samples import Unpacker
from tetrafade.air.scanner import Scanner
from tetrafade.simulate.downlink import Station, Transmitter, fading

CENTRE_HZ, LEVELS_DB = 390_012_500.0, range(-10, 4)


def cells(count, apart_hz, level_db, speed_kmh, seed=0, sync_share=0.4, lowest_hz=None):
    lowest_hz = lowest_hz or 390e6 - apart_hz * (count // 2 - 1)
    freqs_hz = [lowest_hz + apart_hz * i for i in range(count)]
    return [
        Station(
            *(hz, Cell(262, 1001, i, 100 + i), fading(level_db, speed_kmh, hz, seed + i)),
            *(sync_share, 77_777 * (seed + i)),
        )
        for i, hz in enumerate(freqs_hz)
    ]


def analyze(path, rate_hz, speed_kmh, *more):
    return (
        *(*TETRAFADE, "analyze", path, "--speed-kmh", speed_kmh, "--json", "--levels=-10:3:1"),
        *("--iq-rate", rate_hz, "--iq-centre", CENTRE_HZ, *more),
    )


def speed(folder, rate_hz=2_400_000, duration_s=20):
    stations = cells(16, 100e3, -28, 50)
    sender = Transmitter(stations, rate_hz, CENTRE_HZ, noise_db=-58)
    path = sender.write_cu8(folder / "drive.cu8", duration_s)
    freqs_hz = [each.freq_hz for each in stations]
    offsets_hz = [hz - CENTRE_HZ for hz in freqs_hz]

    def stream(feed, piece_bytes=1 << 17):
        unpacker = Unpacker("u1")
        with path.open("rb") as file:
            while data := file.read(piece_bytes):
                feed(unpacker.feed(data))

    def levels():
        scanner = Scanner(rate_hz, CENTRE_HZ, freqs_hz, prompt=False)
        scanner.decoding = False
        stream(scanner.feed)

    def read():
        return tetrafade.read(
            path, carriers="all", iq_rate_hz=rate_hz, iq_centre_hz=CENTRE_HZ, speed_kmh=50
        )

    works = {
        "One channel's plain mean": lambda: stream(
            ChannelMeter(rate_hz, offsets_hz[0], 25e3, 2e-3).feed, 1 << 20
        ),
        "16 carriers, levels alone": levels,
        "16 carriers found, measured and decoded: `read`": read,
        "The same, and every statistic: `read` and `analyze`": lambda: tetrafade.analyze(read()),
        "SciPy's polyphase filter bank, levels alone": lambda: stream(
            channelizers.scipy_bank(rate_hz, offsets_hz), 2 * 96 * 2500
        ),
    }
    taken_s = dict.fromkeys(works, np.inf)
    for _ in range(3):  # they take turns, so that a slow spell of the machine hits them all
        for name, work in works.items():
            start_s = time.process_time()
            work()
            taken_s[name] = min(taken_s[name], time.process_time() - start_s)
    # Debian's GNU Radio belongs to the system's Python.
    peer = [
        os.environ.get("GNURADIO_PYTHON", "/usr/bin/python3"),
        channelizers.__file__,
        path,
        rate_hz,
    ]
    if Path(peer[0]).exists():
        runs = [subprocess.run([*map(str, peer + offsets_hz)], capture_output=True) for _ in "123"]
        if not any(run.returncode for run in runs):
            name = "GNU Radio's polyphase channelizer, levels alone"
            taken_s[name] = min(float(run.stdout.split()[-1]) for run in runs)
    one_s = next(iter(taken_s.values()))
    table(
        "Work | Times real time | Time over the first row's",
        ((name, f"{duration_s / s:.1f}", f"{s / one_s:.2f}") for name, s in taken_s.items()),
    )


def accuracy(folder, rate_hz=200_000, duration_s=60):
    def errors(speed_kmh):
        stations = cells(6, 25e3, -24, speed_kmh)
        sender = Transmitter(stations, rate_hz, CENTRE_HZ, noise_db=-54, ppm=20)
        path = sender.write_cu8(folder / "drive.cu8", duration_s)
        out = watched(*analyze(path, rate_hz, speed_kmh, "--carriers", "all"))[0]
        time_s, found = np.arange(0, duration_s, 1 / 8000), []
        for sent, part in zip(stations, json.loads(out)["parts"], strict=True):
            arrays = 20 * np.log10(np.abs(sent.gain(time_s))), time_s, time_s * speed_kmh / 3.6
            true = tetrafade.analyze_arrays(*arrays, sent.freq_hz, levels_db=LEVELS_DB).overall
            found.append([part[key] / getattr(true, key) - 1 for key in ("lcr_per_s", "afd_s")])
        ends = zip(np.min(found, (0, 2)), np.max(found, (0, 2)), strict=True)
        return f"{speed_kmh} km/h", *(f"{low:+.1%} to {high:+.1%}" for low, high in ends)

    table("Speed | Error in LCR | Error in AFD", map(errors, (50, 120)))


def naming(_, rate_hz=300_000):
    def share(speed_kmh, sync_share):
        named = 0
        for seed in range(0, 100, 10):
            stations = cells(10, 25e3, -50, speed_kmh, seed, sync_share)
            samples = Transmitter(stations, rate_hz, CENTRE_HZ, -60, 10, seed).read(5 * rate_hz)
            scanner = Scanner(rate_hz, CENTRE_HZ)
            scanner.feed(samples.view(np.float32))
            scanner.finish()
            heard = {(each.freq_hz, each.colour_code) for each in scanner.carriers().values()}
            named += sum((each.freq_hz, each.cell.colour_code) in heard for each in stations)
        return named

    table(
        "Speed | Named of 100, with BSCH in 40 % of slots | With the compulsory BSCH alone",
        ((f"{kmh} km/h", share(kmh, 0.4), share(kmh, 0)) for kmh in (5, 50, 120)),
    )
    scanner, rng = Scanner(50_000, CENTRE_HZ, [390.0125e6]), np.random.default_rng(0)
    for _ in range(3600):
        scanner.feed(rng.standard_normal(100_000, dtype=np.float32))
    (carrier,) = scanner.carriers().values()
    print(
        f"\nAn hour of noise on a listed frequency: {carrier.bsch_good} BSCH, cell {carrier.cell}"
    )


def memory(folder, rate_hz=450_000, duration_s=3600):
    """The rate sets only the size of a step, so a low one serves. Each minute repeats the first."""
    sender = Transmitter(cells(16, 25e3, -28, 50), rate_hz, CENTRE_HZ, noise_db=-58)
    data = sender.write_cu8(folder / "drive.cu8", 61.2).read_bytes()
    with (folder / "drive.cu8").open("ab") as file:
        for _ in range(round(duration_s / 61.2) - 1):
            file.write(data)
    command = analyze(folder / "drive.cu8", rate_hz, 50, "--carriers", "all")
    table(
        "An hour of 16 carriers | Peak memory",
        [("`analyze`", f"{max(watched(*command)[2]):.0f} MB")],
    )


if __name__ == "__main__":
    for each in (speed, accuracy, naming, memory):
        if each.__name__ in sys.argv[1:] or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                each(Path(scratch))
