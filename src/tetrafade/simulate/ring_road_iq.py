"""What a virtual software radio receives on the ring road: the same cells as the terminal hears."""

import math
from collections.abc import Callable

from tetrafade.air.findings import Cell
from tetrafade.air.passband import Passband
from tetrafade.air.tetra import CHANNEL_HZ, SYMBOL_HZ
from tetrafade.simulate.downlink import Gain, Station, Transmitter, as_cu8
from tetrafade.simulate.ring_road import AREAS, RingRoad
from tetrafade_drivers.sdr.receiver import Tuning
from tetrafade_drivers.virtual import NETWORK

FULL_SCALE_DBM = -15.0  # with no gain
# From the first cell's main carrier. The sites take them in turn, each its main carrier first.
OFFSETS_HZ = (0.0, 100e3, -50e3, 325e3, -275e3, 550e3, -600e3, 825e3)
_NOISE_DBM = -122.0  # in a channel
_CONVERTER_NOISE_DB = -48.0  # in the whole band. With less, eight bits would flatten deep fades


class RingRoadAntenna:
    def __init__(self, world: RingRoad, carriers: int = len(AREAS)) -> None:
        self._world, self._carriers = world, carriers

    def __call__(
        self, tuning: Tuning, true_rate_hz: float, start_s: float
    ) -> Callable[[int, float], bytes]:
        to_dbfs = tuning.gain_db - FULL_SCALE_DBM
        stations = []
        for index, offset_hz in enumerate(OFFSETS_HZ[: self._carriers]):
            site, first_hz = index % len(AREAS), self._world.conditions.freq_hz
            cell = Cell(*NETWORK, site + 1, AREAS[site], first_hz + OFFSETS_HZ[site])
            droop_db = Passband(tuning.width_hz, tuning.rtl2832).droop_db(
                first_hz + offset_hz - tuning.centre_hz
            )
            gain = self._gain(index, to_dbfs - droop_db, start_s, tuning.rate_hz / true_rate_hz)
            first_symbol = round(start_s * SYMBOL_HZ) + 7001 * (site + 1)
            if abs(first_hz + offset_hz - tuning.centre_hz) < tuning.rate_hz / 2:
                stations.append(Station(first_hz + offset_hz, cell, gain, 0.4, first_symbol))
        channels_db = 10 * math.log10(tuning.rate_hz / CHANNEL_HZ)
        noise_db = max(_NOISE_DBM + to_dbfs, _CONVERTER_NOISE_DB - channels_db)
        sender = Transmitter(stations, round(tuning.rate_hz), tuning.centre_hz, noise_db)

        def take(count: int, excess_db: float) -> bytes:
            samples = sender.read(count)
            return as_cu8(samples * 10 ** (excess_db / 20) if excess_db else samples).tobytes()

        return take

    def _gain(self, carrier: int, to_dbfs: float, start_s: float, slower: float) -> Gain:
        scale = 10 ** (to_dbfs / 20)
        return lambda time_s: scale * self._world.amplitude(carrier, start_s + time_s * slower)
