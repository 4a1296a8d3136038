"""Other channelizers, set to the scanner's task: 70 dB filters, and a level each millisecond.

Both give two samples a channel width, the least from which TETRA could be demodulated. As a script
it times GNU Radio's, which needs the system's Python: channelizers.py FILE.cu8 RATE OFFSET...
"""

import sys
import tempfile
import time

import numpy as np

CHANNEL_HZ = 25_000


def prototype(rate_hz):
    """2 ms long, as the scanner's is."""
    count = int(rate_hz / 500)
    taps = np.sinc(23_800 / rate_hz * (np.arange(count) - count / 2)) * np.kaiser(count, 6.8)
    return (taps / taps.sum()).astype(np.float32)


def channels(rate_hz, offsets_hz):
    """How many there are, the shift that puts the carriers on them, and the carriers' own."""
    count, shift_hz = round(rate_hz / CHANNEL_HZ), offsets_hz[0] % CHANNEL_HZ
    return count, shift_hz, [round((hz - shift_hz) / CHANNEL_HZ) % count for hz in offsets_hz]


def scipy_bank(rate_hz, offsets_hz):
    """Each branch is filtered by fast convolution, which beats `upfirdn` for each carrier."""
    from scipy import fft, signal

    count, shift_hz, wanted = channels(rate_hz, offsets_hz)
    taps = prototype(rate_hz)
    taps = taps * np.exp(-2j * np.pi * shift_hz / rate_hz * np.arange(len(taps)))
    branches = taps.astype(np.complex64).reshape(-1, count)[::-1]

    def feed(pairs):
        samples, power = pairs.view(np.complex64), 0
        for first in (0, count // 2):
            rows = samples[first:][: len(samples) - count].reshape(-1, count)
            out = fft.fft(signal.oaconvolve(rows, branches, "valid", axes=0))[:, wanted]
            power += out.real**2 + out.imag**2
        return power[: len(power) // 25 * 25].reshape(-1, 25, len(wanted)).mean(1)

    return feed


def gnuradio_s(path, rate_hz, offsets_hz):
    """CPU seconds. It is spared the unpacking and the shift, which are done beforehand."""
    from gnuradio import blocks, gr
    from gnuradio.filter import pfb

    count, shift_hz, wanted = channels(rate_hz, offsets_hz)
    turn = np.exp(-2j * np.pi * shift_hz / rate_hz * np.arange(2 * count)).astype(np.complex64)
    samples = (np.fromfile(path, np.uint8) / np.float32(128) - 1).view(np.complex64)
    with tempfile.NamedTemporaryFile() as file:
        (samples.reshape(-1, len(turn)) * turn).tofile(file.name)
        top, bank = gr.top_block(), pfb.channelizer_ccf(count, prototype(rate_hz).tolist(), 2)
        top.connect(blocks.file_source(gr.sizeof_gr_complex, file.name), bank)
        unwanted = blocks.null_sink(gr.sizeof_gr_complex)
        for port, channel in enumerate(sorted(set(range(count)) - set(wanted))):
            top.connect((bank, channel), (unwanted, port))
        for channel in wanted:
            power, mean = blocks.complex_to_mag_squared(), blocks.integrate_ff(50)
            top.connect((bank, channel), power, mean, blocks.null_sink(gr.sizeof_float))
        start_s = time.process_time()
        top.run()
        return time.process_time() - start_s


if __name__ == "__main__":
    print(gnuradio_s(sys.argv[1], float(sys.argv[2]), list(map(float, sys.argv[3:]))))
