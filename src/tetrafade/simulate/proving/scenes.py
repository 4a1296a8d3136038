"""The scanner's proving ground: a cheap receiver in a city, with the truth known. All synthetic.

Each kind of scene takes its levels and spacings as arguments, and `faults` holds a result's JSON
against the truth. Levels in dBm become dBFS by `CALIBRATION_DB`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tetrafade._types import Floats
from tetrafade._units import KMH_PER_MPS, LIGHT_MPS
from tetrafade.air.findings import Cell
from tetrafade.air.passband import Passband
from tetrafade.air.tetra import FRAME_S
from tetrafade.simulate.downlink import Gain, Response, Station, Transmitter, as_cu8, fading
from tetrafade.simulate.front_end import SendingTerminal, compressed, leaky_filter

CENTRE_HZ, MAIN_HZ = 391e6, 391_012_500.0
CALIBRATION_DB = -60.0
_LCR_TOLERANCE = 0.12  # windows have their own means, and the truth has one


@dataclass(frozen=True, eq=False)
class Scene:
    """The first station is the one that should serve, all the way."""

    stations: tuple[Station, ...]
    seed: int
    duration_s: float = 12.0
    speed_kmh: float = 100.0
    rate_hz: int = 288_000
    noise_dbfs: float = -56.0
    calibration_db: float = CALIBRATION_DB
    intercept_dbfs: float | None = None
    terminal: SendingTerminal | None = None
    response: Response | None = None
    causes: tuple[str | None, ...] = (None,)  # of bad quality, that it is right to name
    hole_m: float = 0.0  # that the receiver can see
    steady: bool = False  # the mean level does not change, so crossings have a plain truth

    def write(self, folder: Path) -> Path:
        """Writes what an 8-bit receiver would, under a name that gives its tuning."""
        how = self.rate_hz, CENTRE_HZ, self.noise_dbfs, 2.0, self.seed, self.response
        samples = Transmitter(self.stations, *how).read(round(self.duration_s * self.rate_hz))
        if self.intercept_dbfs is not None:
            samples = compressed(samples, self.intercept_dbfs)
        if self.terminal is not None:
            rng = np.random.default_rng(self.seed)
            samples = self.terminal.applied(samples, self.rate_hz, rng)
            # The converter's noise comes after the tuner, and is not compressed.
            lost = 1 - 10 ** (-self.terminal.drop_db / 10)
            after = replace(self.terminal, drop_db=0, noise_dbfs=self.noise_dbfs + _db(lost + 1e-9))
            samples = after.applied(samples, self.rate_hz, rng)
        path = folder / f"scene_{CENTRE_HZ / 1e6:g}M_{self.rate_hz / 1e3:g}k.cu8"
        as_cu8(samples).tofile(path)
        return path

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords with which to read it."""
        calibration = {"iq_calibration_db": self.calibration_db}
        return {"carriers": "all", "speed_kmh": self.speed_kmh, **calibration}


def _db(power: float) -> float:
    return float(10 * np.log10(power))


def _cell(colour: int, main_hz: float = MAIN_HZ) -> Cell:
    return Cell(262, 1001, colour, 100 + colour, main_hz)


def _along(gain: Gain, knots_s: list[float], levels_db: list[float]) -> Gain:
    return lambda time_s: gain(time_s) * 10 ** (np.interp(time_s, knots_s, levels_db) / 20)


def _station(hz: float, cell: Cell, level_dbfs: float, kmh: float, seed: int) -> Station:
    """Carriers of one cell keep the same time, and each fades by itself."""
    gain = fading(level_dbfs, kmh, hz, seed * 1000 + round(hz / 12_500) % 997 + cell.colour_code)
    return Station(hz, cell, gain, first_symbol=77_777 * cell.colour_code + seed)


def far_from_the_site(noise_dbm: float, lowest_dbm: float, seed: int) -> Scene:
    """The level falls for 4 s and then stays, about a threshold of -103 dBm."""
    calibration_db, own = noise_dbm + 56, _station(MAIN_HZ, _cell(7), 0, 100, seed)
    levels_dbfs = [-24, -24, lowest_dbm - calibration_db]
    own = replace(own, gain=_along(own.gain, [0, 3, 7], levels_dbfs))
    under_s = np.interp(103 + calibration_db, np.negative(levels_dbfs[1:]), [3, 7])
    seen = lowest_dbm < -103 and noise_dbm < -109
    hole_m = (12 - under_s) * 100 / KMH_PER_MPS * seen
    return Scene((own,), seed, calibration_db=calibration_db, hole_m=float(hole_m))


def traffic_carrier(more_db: float, apart_hz: float, seed: int) -> Scene:
    """One cell, whose second carrier is up for 3 s in every 6 with only the compulsory BSCH."""
    other = _station(MAIN_HZ + apart_hz, _cell(7), -28 + more_db, 100, seed)
    gain = other.gain
    other = replace(other, sync_share=0, gain=lambda t: gain(t) * (t // (53 * FRAME_S) % 2))
    return Scene((_station(MAIN_HZ, _cell(7), -28, 100, seed), other), seed, steady=True)


def _idle_site(apart_hz: float, level_dbfs: float, seed: int) -> list[Station]:
    """Two idle carriers send the same BSCH at the same moment, so their products decode."""
    own = (_station(hz, _cell(7), level_dbfs, 100, seed) for hz in (MAIN_HZ, MAIN_HZ + apart_hz))
    return [replace(each, sync_share=1) for each in own]


def intermodulation(under_db: float, apart_hz: float, seed: int) -> Scene:
    """Were the carriers steady, their third-order products would be `under_db` under them."""
    stations = tuple(_idle_site(apart_hz, -18, seed))
    return Scene(stations, seed, intercept_dbfs=-18 + under_db / 2)


def past_a_site(peak_dbfs: float, apart_hz: float, seed: int) -> Scene:
    knots_s, levels_db = [0.0, 5, 7, 12], [-36, peak_dbfs, peak_dbfs, -36]
    own = (
        replace(s, gain=_along(s.gain, knots_s, levels_db)) for s in _idle_site(apart_hz, 0, seed)
    )
    return Scene(tuple(own), seed)


def alias(rate_hz: int, more_db: float, seed: int) -> Scene:
    """A strong cell lies a little outside the band."""
    outside_hz = MAIN_HZ + 25e3 * round(0.58 * rate_hz / 25e3)
    inside = _station(MAIN_HZ, _cell(7), -35, 100, seed)
    outside = _station(outside_hz, _cell(3, outside_hz), -35 + more_db, 100, seed)
    return Scene((inside, outside), seed, 5.0, rate_hz=rate_hz, response=leaky_filter(rate_hz))


def terminal_sending(drop_db: float, noise_rise_db: float, speed_kmh: float, seed: int) -> Scene:
    """A call from the third second to the sixth."""
    noise_dbfs = -56 + noise_rise_db if noise_rise_db else None
    terminal = SendingTerminal(drop_db, noise_dbfs, 3.0 + seed % 57 / 1000, 6.0)
    own = _station(MAIN_HZ, _cell(7), -22, speed_kmh, seed)
    return Scene((own,), seed, 1500 / speed_kmh + 4, speed_kmh, terminal=terminal, steady=True)


def echo(delay_us: float, echo_db: float, speed_kmh: float, seed: int) -> Scene:
    direct_dbfs = -18 - _db(1 + 10 ** (echo_db / 10))
    late = fading(direct_dbfs + echo_db, speed_kmh, MAIN_HZ, seed + 500_000)
    own = _station(MAIN_HZ, _cell(7), direct_dbfs, speed_kmh, seed)
    causes = (None, "echoes", "interference or echoes")
    stations = (replace(own, echoes=((delay_us * 1e-6, late),)),)
    return Scene(stations, seed, 1500 / speed_kmh, speed_kmh, causes=causes, steady=True)


def co_channel(under_db: float, sync_share: float, seed: int) -> Scene:
    """A second cell on the same frequency. Both send that share of slots with a BSCH."""
    own = (_station(MAIN_HZ, _cell(c), db, 100, seed) for c, db in ((7, -20), (9, -20 - under_db)))
    stations = tuple(replace(each, sync_share=sync_share) for each in own)
    causes: tuple[str | None, ...] = ("interference", "interference or echoes")
    # With Rayleigh fading, C/I is under 10 dB for a share 1 / (1 + mean / 10) of the way.
    return Scene(stations, seed, 24.0, causes=causes + (None,) * (under_db > 12))


def clean(speed_kmh: float, seed: int) -> Scene:
    """Three cells, evenly spaced as a product would be, and nothing wrong."""
    plan = (MAIN_HZ, 7, -20), (MAIN_HZ + 50e3, 8, -32), (MAIN_HZ - 50e3, 9, -44)
    own = (_station(hz, _cell(colour, hz), db, speed_kmh, seed) for hz, colour, db in plan)
    return Scene(tuple(own), seed, 1500 / speed_kmh, speed_kmh, steady=True)


def faults(scene: Scene, result: Mapping[str, Any]) -> list[str]:
    """What a result's JSON, with levels of -10 and 0 dB, gets wrong about the scene."""
    return [*_of_carriers(scene, result), *_of_the_route(scene, result)]


def _of_carriers(scene: Scene, result: Mapping[str, Any]) -> Iterator[str]:
    reach_hz = Passband().reach_hz(scene.rate_hz)
    sent_hz = {s.freq_hz for s in scene.stations if abs(s.freq_hz - CENTRE_HZ) < reach_hz}
    carriers = [part["carrier"] for part in result["parts"] if part["carrier"]]
    believed_hz = {each["freq_hz"] for each in carriers if not each["suspect"]}
    yield from (f"a ghost on {hz / 1e6:.10g} MHz" for hz in believed_hz - sent_hz)
    yield from (f"{hz / 1e6:.10g} MHz missed or suspected" for hz in sent_hz - believed_hz)
    served = [each["name"] for each in result["overall"]["cells"] if each["distance_m"]]
    if served != [f"{scene.stations[0].cell.name}/{scene.stations[0].freq_hz / 1e6:.10g}MHz"]:
        yield f"served by {', '.join(served)}"
    if handovers := result["overall"]["stretch_ends"]["cell_changes"]:
        yield f"{handovers} handovers"
    if (cause := (result["overall"]["quality"] or {}).get("cause")) not in scene.causes:
        yield f"the cause named is {cause}"


def _of_the_route(scene: Scene, result: Mapping[str, Any]) -> Iterator[str]:
    overall, said = result["overall"], " ".join(result["warnings"])
    hole_m = sum(each["length_m"] for each in overall["coverage"][0]["holes"])
    if abs(hole_m - scene.hole_m) > 0.2 * scene.hole_m:
        yield f"{hole_m:.0f} m of holes for {scene.hole_m:.0f}"
    yield from (text for text in ("gain stepped", "slot count", "changed places") if text in said)
    if ("terminal was sending" in said) != (scene.terminal is not None):
        yield "a terminal missed" if scene.terminal else "a terminal that was not there"
    if scene.steady:
        found = np.array(overall["lcr_per_wavelength"], np.float64) / true_crossings(scene)
        if not np.abs(found - 1).max() < _LCR_TOLERANCE:
            yield f"crossings {found.round(2)} of the truth"


def true_crossings(scene: Scene) -> Floats:
    """The serving carrier's crossings a wavelength, 10 dB under its mean power and at it."""
    time_s = np.arange(0, scene.duration_s, 2.5e-4)
    time_s = time_s[time_s > (scene.terminal.stop_s if scene.terminal else 0)]
    power = scene.stations[0].power(time_s)
    above = power[:, None] > power.mean() * np.array([0.1, 1])
    wavelengths = np.ptp(time_s) * scene.speed_kmh / KMH_PER_MPS * MAIN_HZ / LIGHT_MPS
    return np.asarray((above[1:] > above[:-1]).sum(0) / wavelengths)
