"""Fuzzes the TETRA decoder and all that follows it. Anything but a clear error is a fault.

Random bytes would never pass a CRC, so the damage is done at each layer in turn: to the fields
under a right CRC, to the bits, to the samples and to the stream.

Usage: python tests/fuzz_scanner.py [SECONDS] [FIRST SEED]
"""

import json
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

import tetrafade
from tetrafade.air.findings import Cell
from tetrafade.air.samples import Unpacker
from tetrafade.air.scanner import Scanner
from tetrafade.simulate import bursts
from tetrafade.simulate.downlink import Station, Transmitter, fading, steady

CENTRE_HZ = 390e6


def damaged_bits(rng):
    cell, count = Cell(*rng.integers([1024, 16384, 64]).tolist(), 1), rng.integers(1, 80)
    sync = bursts.sync_block(cell, rng.integers(4320) + np.arange(count), rng.integers(4))
    sysinfo = np.repeat(bursts.sysinfo_block(cell, CENTRE_HZ), count, axis=0)
    for block in (sync, sysinfo):
        block ^= rng.random(block.shape[rng.integers(2) :]) < rng.choice([0, 0.02, 0.5])
    bits = bursts.sync_bursts(cell, bursts.encode(sync), bursts.encode(sysinfo, cell)).ravel()
    bits ^= rng.random(len(bits)) < rng.choice([0, 0, 0.03, 0.2])
    return np.delete(bits, np.s_[: 2 * rng.integers(200) * rng.integers(2)])


def damaged_samples(rng, rate_hz):
    stations = [
        Station(
            CENTRE_HZ + rng.uniform(-0.5, 0.5) * (rate_hz - 18_000),
            Cell(1, 2, 3, 4),
            steady(-20) if rng.random() < 0.9 else fading(-20, 300, CENTRE_HZ, 0),
            timeslots=(1, 2, 3, 4)[: rng.choice([1, 4])],
            bits=damaged_bits(rng) if rng.random() < 0.7 else None,
        )
        for _ in range(rng.integers(1, 4))
    ]
    sender = Transmitter(stations, rate_hz, CENTRE_HZ, rng.choice([-300, -60, -25]))
    samples = sender.read(int(rate_hz * rng.choice([0.001, 0.05, 0.6, 1.5])))
    for _ in range(rng.integers(5)):
        some = slice(*np.sort(rng.integers(len(samples) + 1, size=2)))
        match rng.integers(5):
            case 0:
                samples = np.delete(samples, some)
            case 1:
                samples[some] = samples[some].conj()
            case 2:
                samples[some] = rng.choice([0, 1, 9e8, 1e-44, np.nan, np.inf])
            case 3:
                samples[some] *= rng.choice([1e-25, 1e-3, 3, 1e9])
            case 4:
                samples[some] = np.frombuffer(rng.bytes(8 * len(samples[some])), np.complex64)
    return samples.tobytes()


def one(seed, folder):
    """Gives how many BSCH were read."""
    rng = np.random.default_rng(seed)
    rate_hz = int(rng.choice([22_000, 32_000, 43_900, 44_000, 87_000, 150_000]))
    with np.errstate(all="ignore"):
        data = damaged_samples(rng, rate_hz)
    listed_hz = None if rng.random() < 0.6 else CENTRE_HZ + rng.uniform(-9, 9, 2) * rate_hz / 40
    listed_hz = listed_hz if listed_hz is None else listed_hz.tolist()
    scanner = Scanner(rate_hz, CENTRE_HZ, listed_hz, rng.choice([1e-3, 1e-3, 1e-4, 0.1]))
    unpacker, cuts = Unpacker("<f4"), sorted(rng.integers(len(data) + 1, size=3))
    for first, stop in zip([0, *cuts], [*cuts, None], strict=True):
        scanner.decoding = rng.random() < 0.9
        scanner.feed(unpacker.feed(data[first:stop]))
        if rng.random() < 0.2:
            scanner.skip(int(rng.choice([0, 1, 10**9])))
    scanner.finish()
    carriers = [*scanner.carriers().values(), *scanner.others()]
    json.dumps([asdict(each) for each in carriers], allow_nan=False)
    assert all(0 <= each.bsch_good <= each.bsch_seen for each in carriers)
    assert all(each.bsch_good >= 2 for each in carriers if each.cell)

    (path := Path(folder, "fuzz.cf32")).write_bytes(data)
    with suppress(tetrafade.TetrafadeError):
        drive = tetrafade.read(
            path,
            carriers=listed_hz or rng.choice(["all", None]),
            iq_rate_hz=rate_hz,
            iq_centre_hz=CENTRE_HZ,
            speed_kmh=90,
        )
        assert (np.diff(drive.time_s) > 0).all()
        json.dumps(tetrafade.analyze(drive, window=5, step=5).to_dict(), allow_nan=False)
    return sum(each.bsch_good for each in carriers)


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    seconds, first = (*map(int, sys.argv[1:]), *(60, 0)[len(sys.argv) - 1 :])
    seed, blocks, until_s = first, 0, time.monotonic() + seconds
    with tempfile.TemporaryDirectory() as scratch:
        try:
            while time.monotonic() < until_s:
                blocks, seed = blocks + one(seed, scratch), seed + 1
        finally:
            print(f"Passed seeds {first} up to {seed}, in which {blocks:,} BSCH were read.")
