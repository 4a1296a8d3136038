"""Drives read by a terminal that averages. Channel and meter share no code with tetrafade."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

import tetrafade
from synthetic import FREQ_HZ, LAT, LON, METRES_PER_DEGREE, WAVELENGTH_M, write_table

FRAME_S = 0.0567
_FINE = 24  # points in a wavelength


@dataclass
class Road:
    at_m: np.ndarray
    level_dbm: np.ndarray
    speed_mps: float

    def fades(self, threshold_dbm):
        """Per second, and their mean length."""
        under = self.level_dbm < threshold_dbm
        per_s = np.count_nonzero(under[1:] > under[:-1]) * self.speed_mps / self.at_m[-1]
        return per_s, under.mean() / per_s

    def covered(self, threshold_dbm):
        power = 10 ** (self.level_dbm / 10)
        means = power[: len(power) // (40 * _FINE) * 40 * _FINE].reshape(-1, 40 * _FINE).mean(1)
        return np.mean(10 * np.log10(means) >= threshold_dbm)


def road(length_m, speed_mps, mean_dbm, seed, shadowing=(5, 50), hole_m=(0, 0), k_factor=0):
    """Jakes's sum of sinusoids, under first-order shadowing. `hole_m` loses 30 dB."""
    rng = np.random.default_rng(seed)
    at_m = np.arange(0, length_m, WAVELENGTH_M / _FINE)
    bins = np.rint(np.cos(rng.uniform(0, np.pi, 4000)) * len(at_m) / _FINE).astype(int)
    spectrum = np.zeros(len(at_m), complex)
    np.add.at(spectrum, bins, np.exp(2j * np.pi * rng.random(len(bins))))
    field = np.fft.ifft(spectrum)
    field = (field / field.std() + np.sqrt(k_factor)) / np.sqrt(k_factor + 1)
    kept = np.exp(-at_m[1] / shadowing[1])
    pushes = rng.normal(0, shadowing[0] * np.sqrt(1 - kept**2), len(at_m))
    level_dbm = mean_dbm + signal.lfilter([1], [1, -kept], pushes) + 20 * np.log10(abs(field))
    return Road(at_m, level_dbm - 30 * ((at_m > hole_m[0]) & (at_m < hole_m[1])), speed_mps)


def shown(way, averaging_s, in_db=False, poll_hz=None, step_db=2):
    """A table's columns. The meter reads once a frame, and shows its mean every 18th."""
    frame_s = np.arange(0, way.at_m[-1] / way.speed_mps, FRAME_S)
    level_dbm = way.level_dbm[np.searchsorted(way.at_m, frame_s * way.speed_mps)]
    box = np.ones(frames := max(round(averaging_s / FRAME_S), 1)) / frames
    mean = np.convolve(level_dbm if in_db else 10 ** (level_dbm / 10), box, "valid")[::18]
    mean_dbm, time_s = mean if in_db else 10 * np.log10(mean), frame_s[frames - 1 :: 18]
    if poll_hz:
        polls_s = np.arange(time_s[0], time_s[-1], 1 / poll_hz)
        mean_dbm, time_s = mean_dbm[np.searchsorted(time_s, polls_s, "right") - 1], polls_s
    mean_dbm = np.clip(np.round((mean_dbm + 113) / step_db) * step_db - 113, -113, -51)
    return {
        "time_s": time_s,
        "rssi_dbm": mean_dbm,
        "lat": LAT + time_s * way.speed_mps / METRES_PER_DEGREE,
        "lon": np.full(len(time_s), LON),
        "speed_mps": np.full(len(time_s), way.speed_mps),
    }


def analysed(folder, columns, **settings):
    drive = tetrafade.read(write_table(folder / "drive.csv", **columns))
    return tetrafade.analyze(drive, FREQ_HZ, **settings).overall


def north_m(place):
    return (place.lat - LAT) * METRES_PER_DEGREE
