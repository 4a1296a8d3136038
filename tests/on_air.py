"""Simulated cells, and the scanner's findings on them."""

import numpy as np
from scipy.io import wavfile

from tetrafade.air.findings import Cell
from tetrafade.air.scanner import Scanner
from tetrafade.simulate.downlink import Station, Transmitter, fading, steady

CENTRE_HZ, RATE_HZ = 390_012_500.0, 200_000


def cell(number):
    return Cell(262, 1001, number, 100 + number)


def station(number, freq_hz, gain=-30, speed_kmh=0, **how):
    if not callable(gain):
        gain = fading(gain, speed_kmh, freq_hz, number) if speed_kmh else steady(gain)
    return Station(freq_hz, cell(number), gain, first_symbol=77_777 * number, **how)


def air(stations, duration_s, rate_hz=RATE_HZ, centre_hz=CENTRE_HZ, **how):
    return Transmitter(stations, rate_hz, centre_hz, **how).read(round(duration_s * rate_hz))


def pairs(samples):
    return np.ascontiguousarray(samples, np.complex64).view(np.float32)


def scan(samples, rate_hz=RATE_HZ, centre_hz=CENTRE_HZ, listed_hz=None):
    """The scanner, all that it found, and its carriers by frequency."""
    scanner = Scanner(rate_hz, centre_hz, listed_hz)
    found = scanner.feed(pairs(samples))
    found.extend(scanner.finish())
    return scanner, found, sorted(scanner.carriers().values(), key=lambda each: each.freq_hz)


def levels(found, number=0):
    """The time and level of each reading."""
    runs = [each for each in found.levels if each.carrier == number]
    readings = np.concatenate([each.first + np.arange(len(each.steps)) for each in runs])
    return readings / 1000, np.concatenate([each.steps for each in runs]) / 100


def off_air(shared_data, name):
    path = shared_data / "tetra" / f"offair-468125kHz-{name}.wav"
    return path, wavfile.read(path)[1] @ [1, 1j] / 32768
