import shutil
import struct
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from on_air import CENTRE_HZ, RATE_HZ, air, scan, station
from tetrafade.air.findings import Cell
from tetrafade.simulate import bursts
from tetrafade.simulate.bursts import bits_of
from tetrafade.simulate.downlink import Station, Transmitter, steady

# One burst from a test network, as it was received.
TEST_CELL = Cell(1, 1, 1, 1, 422.0125e6)
SYNC = "000100000111010001000100000000000000000010000000000000110001"
SYNC_SENT = (
    "011111110101111010111101000100101100000001000001101011001000110100011110110001101101011101"
    "101010001111110111011000101010"
)
SYSINFO = (
    "100000110111000001001100000001000110111001101011011101100101110100000010000000000000000000"
    "0000011111111111111111110100100101"
)
SYSINFO_SENT = (
    "010000111000011001010001000010000001101011101010000111100100111101101001101001010010110010"
    "101101110111011000111110100000110101000000111001011111000101110001001001010011011000111110"
    "100011010001101000100101011110010110"
)


def text(bits):
    return "".join(map(str, bits.ravel()))


def test_a_burst_from_the_air_is_encoded_exactly():
    slot = np.array([33 * 72 + 7 * 4 + 3])  # multiframe 34, frame 8, timeslot 4
    assert text(bursts.sync_block(TEST_CELL, slot)) == SYNC
    bsch = bursts.encode(bits_of(SYNC)[None])
    bnch = bursts.encode(bits_of(SYSINFO)[None], TEST_CELL)
    assert (text(bsch), text(bnch)) == (SYNC_SENT, SYSINFO_SENT)
    burst = text(bursts.sync_bursts(TEST_CELL, bsch, bnch))
    assert (len(burst), burst[12:14], burst[498:500]) == (510, "01", "10")
    assert burst[252:282] == "111101101101111111100001001000"


@pytest.mark.parametrize(("start", "heard"), [("1000", (1, 422.0125e6)), ("0010", (None, None))])
def test_only_sysinfo_is_read_from_a_half_slot(start, heard):
    bsch = bursts.encode(bursts.sync_block(TEST_CELL, np.arange(72)))
    block = bursts.encode(bits_of(start + SYSINFO[4:])[None], TEST_CELL)
    bits = bursts.sync_bursts(TEST_CELL, bsch, block).ravel()
    (carrier,) = scan(air([Station(390e6, TEST_CELL, steady(-30), bits=bits)], 0.5))[2]
    assert (carrier.mcc, carrier.location_area, carrier.main_carrier_hz) == (1, *heard)


@pytest.mark.skipif(not shutil.which("tshark"), reason="Debian's tshark is not installed")
def test_wireshark_reads_the_fields_that_we_send_and_receive(tmp_path):
    sent = Cell(901, 12_345, 43, 9876, 390_018_750.0)
    blocks = {1: bursts.sync_block(sent, np.array([0])), 6: bursts.sysinfo_block(sent, 0)}
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)  # of raw IP
    for channel, bits in blocks.items():
        data = struct.pack(">BBB9xB3x", 2, 4, 5, channel) + np.packbits(bits).tobytes()  # GSMTAP
        data = struct.pack(">4H", 4729, 4729, 8 + len(data), 0) + data
        data = struct.pack(">BxH4xBBxxII", 0x45, 20 + len(data), 64, 17, *[0x7F000001] * 2) + data
        capture += struct.pack("<4I", 0, 0, len(data), len(data)) + data
    (tmp_path / "a.pcap").write_bytes(capture)
    names = ["mcc", "mnc", "colour_code", "la", "main_carrier", "frequency_band", "offset"]
    command = ["tshark", "-r", tmp_path / "a.pcap", "-Tfields", *(f"-etetra.{n}" for n in names)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    *identity, number, band, offset = map(int, said.split())
    main_hz = band * 100e6 + number * 25e3 + (0, 6250, -6250, 12_500)[offset]
    (carrier,) = scan(air([Station(390_018_750.0, sent, steady(-30))], 0.5))[2]
    assert Cell(*identity, main_hz) == sent == carrier.cell


def test_the_spectrum_has_the_stated_power_noise_and_clean_sides():
    samples = air([station(1, 390.05e6, -25)], 1, noise_db=-80)
    hz, density = signal.welch(samples, RATE_HZ, "blackmanharris", 2000, return_onesided=False)
    for channel, level_db in ((0, -25), (1, -80), (-1, -80), (-4, -80)):
        within = np.abs(hz + CENTRE_HZ - 390.05e6 - 25e3 * channel) < 12_450
        assert 10 * np.log10(density[within].sum() * 100) == pytest.approx(level_db, abs=0.5)


def test_the_samples_do_not_depend_on_how_they_are_read():
    stations = [station(1, 390e6, -30, 50)]
    sender = Transmitter(stations, RATE_HZ, CENTRE_HZ)
    pieces = [sender.read(count) for count in (1, 0, 999, 70_000, 29_000)]
    assert_array_equal(np.concatenate(pieces), air(stations, 0.5))
    assert_allclose(np.mean(np.abs(air([station(1, 390e6)], 0.5)) ** 2), 1.008e-3, rtol=0.01)
