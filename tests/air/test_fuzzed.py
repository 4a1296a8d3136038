import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzz_scanner
from tetrafade._native import iq_receiver


def test_damage_at_any_layer_gives_a_result_or_a_clear_error(tmp_path):
    assert sum(fuzz_scanner.one(seed, tmp_path) for seed in range(12)) > 0


@pytest.mark.parametrize("size", [512, 1024, 2048, 8192])
def test_the_compiled_channelizer_equals_numpys_transforms(size):
    rng, hop = np.random.default_rng(size), size // 2
    samples = rng.standard_normal(2 * (7 * hop + size), dtype=np.float32)
    gains, turns = rng.random(41, dtype=np.float32), np.exp(2j * np.pi * (0.1 - 1.3 * np.arange(8)))
    wide, out, power = (
        iq_receiver.Transform(size),
        np.empty(1024, np.float32),
        np.empty(512, np.float32),
    )
    wide.take(samples, hop)
    wide.channel(-7, gains, 0.1, -1.3, iq_receiver.Transform(128), out, power)
    spectra = np.fft.fft([samples.view(np.complex64)[i * hop :][:size] for i in range(8)])
    narrow, bins = np.zeros((8, 128), complex), np.arange(-20, 21)
    narrow[:, bins] = spectra[:, bins - 7] * gains * turns[:, None] / size
    expected = np.fft.ifft(narrow, norm="forward")[:, 32:96].ravel()
    assert_allclose(out.view(np.complex64), expected, atol=1e-6)
    assert_allclose(power, np.abs(expected) ** 2, rtol=1e-3)


def test_the_compiled_loops_refuse_arrays_that_do_not_fit():
    few, many = np.zeros(16, np.float32), np.zeros(32 * 32, np.float32)
    for call in (
        lambda: iq_receiver.Transform(100),
        lambda: iq_receiver.Transform(16).take(few, 16),
        lambda: iq_receiver.Transform(16).take(many[::2], 16),
        lambda: iq_receiver.Transform(16).channel(
            0, few, 0, 0, iq_receiver.Transform(16), None, many
        ),
        lambda: iq_receiver.levels(few, np.array([1]), few, few),
        lambda: iq_receiver.Receiver(9, many),
        lambda: iq_receiver.Receiver(4, many).feed(few),
    ):
        with pytest.raises(ValueError, match=r"must|cannot|needed|fit|beyond|contiguous"):
            call()


def test_neighbouring_readings_that_differ_wholly_leave_the_variogram_finite(tmp_path):
    """With this seed, one of each pair is next to nothing. A division by zero would raise."""
    assert fuzz_scanner.one(89, tmp_path) >= 0
