"""A synthetic TETRA downlink as a software radio would record it."""

import numpy as np
from scipy import signal

from tetrafade.simulate.channel import Scatter

FREQ_HZ, SPEED_MPS = 390e6, 50 / 3.6
DOPPLER_HZ = SPEED_MPS * FREQ_HZ / 299_792_458
SYMBOL_HZ, ROLL_OFF = 18_000, 0.35
CARRIER_DBFS, ABOVE_NOISE_DB = -29.0, 40.0


def dqpsk(rate_hz, rng):
    """One second of π/4-DQPSK with root-raised-cosine pulses, of unit power. It loops smoothly."""
    symbols = np.exp(1j * np.pi / 4 * np.cumsum(rng.choice([-3, -1, 1, 3], SYMBOL_HZ)))
    bins = np.arange(-SYMBOL_HZ, SYMBOL_HZ)
    edge = np.clip((np.abs(bins) / SYMBOL_HZ - (1 - ROLL_OFF) / 2) / ROLL_OFF, 0, 1)
    spectrum = np.zeros(rate_hz, dtype=complex)
    spectrum[bins] = np.fft.fft(symbols)[bins % SYMBOL_HZ] * np.cos(np.pi / 2 * edge)
    wave = np.fft.ifft(spectrum)
    return wave / np.sqrt(np.mean(np.abs(wave) ** 2))


def seconds(duration_s, rate_hz, offset_hz, k_factor):
    """The wanted carrier, fading; one 20 dB stronger 50 kHz away; and noise. A second at a time."""
    rng = np.random.default_rng(1)
    time_s = np.arange(rate_hz) / rate_hz
    wanted, other = (
        dqpsk(rate_hz, rng) * np.exp(2j * np.pi * (offset_hz + f) * time_s) for f in (0, 50_000)
    )
    sigma = np.sqrt(10 ** (-ABOVE_NOISE_DB / 10) * rate_hz / 25_000 / 2)
    steady = 10 * other + sigma * rng.standard_normal(2 * rate_hz).view(complex)
    knots_s = np.linspace(0, 1, 4001)
    for second in range(duration_s):
        gain = np.interp(time_s, knots_s, channel(duration_s, second + knots_s, k_factor))
        yield (gain * wanted + steady) * 10 ** (CARRIER_DBFS / 20)


def channel(duration_s, time_s, k_factor):
    return Scatter(duration_s * DOPPLER_HZ, np.random.default_rng(0)).gain(
        time_s * DOPPLER_HZ, k_factor
    )


def as_cu8(samples):
    return np.clip(np.round(samples.view(float) * 128 + 127.5), 0, 255).astype(np.uint8)


def write_cu8(path, *how):
    with path.open("wb") as file:
        for samples in seconds(*how):
            file.write(as_cu8(samples).tobytes())
    return path


def plain_channel_power(samples, rate_hz, offset_hz, per_reading):
    """The long way round: shift every sample, filter at the full rate, average."""
    shifted = samples * np.exp(-2j * np.pi * offset_hz * np.arange(len(samples)) / rate_hz)
    kept = signal.oaconvolve(shifted, signal.firwin(1201, 12_500, fs=rate_hz), "same")
    return np.convolve(np.abs(kept) ** 2, np.ones(per_reading) / per_reading, "same")
