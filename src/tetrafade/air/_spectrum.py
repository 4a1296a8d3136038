"""What the band's spectrum shows: likely carriers, other signals, the noise and a DC spike."""

import math
import statistics

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tetrafade._types import Floats, Mask
from tetrafade.air.passband import Passband
from tetrafade.air.tetra import pulse_gain

_OCCUPIED_HZ = 13_000.0  # either side of a carrier
_RANGE = 1e-7  # what lies this far under the strongest signal is the arithmetic's, or a filter's
_ABOVE_NOISE = 6.0  # for another signal to be listed
_PROBE_WIDTHS_HZ = (20_000.0, 8_000.0, 3_000.0)


class Spread:
    """A histogram of powers, for their quantiles in flat memory."""

    def __init__(self) -> None:
        self._quarter_db: dict[int, int] = {}

    def add(self, power: float) -> None:
        key = round(40 * math.log10(max(power, 1e-30)))
        self._quarter_db[key] = self._quarter_db.get(key, 0) + 1

    def quantile(self, share: float) -> float | None:
        if not self._quarter_db:
            return None
        keys, counts = zip(*sorted(self._quarter_db.items()), strict=True)
        return float(10 ** (keys[np.searchsorted(np.cumsum(counts), share * sum(counts))] / 40))


class Spectrum:
    """The band's power spectrum so far. Frequencies are offsets from the band's centre."""

    def __init__(
        self, cells_hz: Floats, rate_hz: float, passband: Passband, *, anywhere: bool
    ) -> None:
        """Carriers are sought within the `passband`, unless `anywhere`."""
        self._at_hz, self._rate_hz = cells_hz, rate_hz
        self._reach_hz = (Passband() if anywhere else passband).reach_hz(rate_hz)
        self._width_hz = min(rate_hz, (passband.width_hz or rate_hz) / 0.9)
        self._cell_hz = float(cells_hz[1] - cells_hz[0])
        self._density = self._smooth = np.zeros(len(cells_hz))
        self._hits, self._hit_power = np.zeros(len(cells_hz)), np.zeros(len(cells_hz))
        self._total = np.zeros(len(cells_hz))
        self._floors = Spread()
        self._mean, self._mean_noise = 0j, 0.0
        self.looks = 0
        self.floor = 0.0  # the noise's density at the last look

    def look(self, density: Floats, mean: complex, step_s: float) -> None:
        self._density = density = density + 1e-30
        self._smooth = np.convolve(np.pad(density, 1, "edge"), np.ones(3) / 3, "valid")
        # A receiver's own filter darkens the band's edges. The factor undoes the quantile's bias.
        inner = self._smooth[np.abs(self._at_hz) < 0.35 * self._width_hz]
        self.floor = 1.07 * float(np.partition(inner, low := int(0.15 * len(inner)))[low])
        self._floors.add(self.floor)
        self.looks += 1
        self._total += density
        hit = density > max(_ABOVE_NOISE * self.floor, _RANGE * density.max())
        self._hits += hit
        self._hit_power += density * hit
        middle = len(density) // 2
        self._mean += mean
        self._mean_noise += float(density[middle - 2] + density[middle + 1]) / 2 / step_s

    @property
    def noise_density(self) -> float:
        return self._floors.quantile(0.5) or 0.0

    def noise_shape(self, offset_hz: float) -> float:
        """The noise about an offset, over that in the middle of the band."""
        near, middle = (
            float(np.quantile(self._total[self._between(hz - 150e3, hz + 150e3)], 0.2))
            for hz in (offset_hz, 0)
        )
        return near / middle if middle else 1.0

    def power_about(self, offset_hz: float) -> float:
        """The power in a channel at the last look."""
        within = self._between(offset_hz - _OCCUPIED_HZ, offset_hz + _OCCUPIED_HZ)
        return float(self._density[within].sum()) * self._cell_hz

    def beside(self, offset_hz: float) -> list[float]:
        """The mean density just outside a carrier, on each side that the band reaches."""
        edge_hz = 0.47 * self._rate_hz
        sides = (
            self._total[self._between(max(hz - 1500, -edge_hz), min(hz + 1500, edge_hz))].tolist()
            for hz in (offset_hz - 14_500, offset_hz + 14_500)
        )
        return [statistics.median(side) / max(self.looks, 1) for side in sides if side]

    @property
    def dc_power(self) -> float:
        """The power of the spike at the centre; 0 unless it stands far above its surroundings."""
        power = abs(self._mean) ** 2
        return power / self.looks**2 if power > 30 * self._mean_noise else 0.0

    def candidates_hz(self) -> list[float]:
        """The offsets where the last spectrum has TETRA's shape: a flat top between two dips."""
        pad, size = self._cells(16_000), len(self._at_hz)
        raw = sliding_window_view(np.pad(self._density, pad), size)
        smooth = sliding_window_view(np.pad(self._smooth, pad, constant_values=np.inf), size)

        def span(low_hz: float, high_hz: float) -> slice:
            return slice(pad + self._cells(low_hz), pad + self._cells(high_hz) + 1)

        top = raw[span(-5500, 5500)].mean(0)
        dips = np.array([raw[span(-12_500, -10_800)].min(0), raw[span(10_800, 12_500)].min(0)])
        dips = top > 2 * dips
        # One dip will do for a strong signal, since an interferer may fill the other.
        likely = dips.all(0) | (dips.any(0) & (top > 3 * self.floor))
        slack_hz = min(self._rate_hz / 2 - 8000 - self._reach_hz, 12_500)  # for a tuning error
        at = np.flatnonzero(likely & (np.abs(self._at_hz) < self._reach_hz + slack_hz))
        reach = self._cells(8500)
        shape = pulse_gain(np.arange(-reach, reach + 1, dtype=np.float64) * self._cell_hz) ** 2
        fits = (smooth[span(-8500, 8500), at] / shape[:, None]).min(0)
        full = fits > 0.2 * top[at]
        at, fits = at[full], fits[full]
        dips = dips[:, at]
        # At the centre the two slopes balance, and each is half way down.
        slopes = np.array([smooth[span(*hz), at].mean(0) for hz in ((-10e3, -8e3), (8e3, 10e3))])
        slopes = np.log(np.where(dips & np.isfinite(slopes), slopes, top[at] / 2))
        askew = np.abs(slopes[0] - slopes[1]) + ~dips.all(0)
        found, left = [], np.ones(len(at), dtype=bool)
        for best in np.lexsort([-fits, ~dips.all(0)]).tolist():
            if left[best]:
                near = np.flatnonzero(left & (np.abs(at - at[best]) <= self._cells(4000)))
                middle = at[near[np.argmin(askew[near])]]
                found.append(float(self._at_hz[middle]))
                left &= np.abs(at - middle) > self._cells(18_000)
        return found

    def is_quiet(self, offset_hz: float, width_hz: float, carriers_hz: list[float]) -> bool:
        within = np.abs(self._at_hz - offset_hz) < width_hz / 2
        clear = all(abs(hz - offset_hz) > width_hz / 2 + _OCCUPIED_HZ - 500 for hz in carriers_hz)
        return clear and self._smooth[within].mean() < 3 * self.floor

    def quiet_places(self, carriers_hz: list[float]) -> list[tuple[float, float]]:
        """The offset and width of an empty part of each half of the band, where there is one."""
        taken = self._occupied(carriers_hz, _OCCUPIED_HZ) | (np.abs(self._at_hz) < 1000)
        for width_hz, share in zip(_PROBE_WIDTHS_HZ, (0.4, 0.45, 0.48), strict=True):
            cells = self._cells(width_hz + 1000)
            usable = ~taken & (np.abs(self._at_hz) < share * self._width_hz)
            if cells > usable.sum():
                continue
            peaks = sliding_window_view(np.where(usable, self._smooth, np.inf), cells).max(1)
            middles_hz = self._at_hz[: len(peaks)] + (cells - 1) / 2 * self._cell_hz
            halves = (np.where(middles_hz * side > 0, peaks, np.inf) for side in (-1, 1))
            best = [int(np.argmin(each)) for each in halves if each.min() < 3 * self.floor]
            if best:
                return [(float(middles_hz[index]), width_hz) for index in best]
        return []

    def others(self, carriers_hz: list[float]) -> list[tuple[float, float, float]]:
        """The offset, width and power of each signal seen more than once beside these carriers."""
        taken = self._occupied(carriers_hz, _OCCUPIED_HZ + 1000)
        seen = self._hits >= min(2, max(self.looks, 1))
        seen = (
            np.convolve(seen, np.ones(2 * self._cells(1500) + 1), "same") > 0
        )  # lines of one signal
        ends = np.flatnonzero(np.diff(seen & ~taken, prepend=False, append=False)).reshape(-1, 2)
        found = []
        for first, stop in ends.tolist():
            power, at_hz = self._hit_power[first:stop], self._at_hz[first:stop]
            beside = self._hit_power[[max(first - 1, 0), min(stop, len(seen) - 1)]]
            if power.max() <= _ABOVE_NOISE * beside.max():  # a carrier's skirt
                continue
            offset_hz = float(power @ at_hz / power.sum())
            width_hz = np.ptp(at_hz[power > 0.01 * power.max()]) + self._cell_hz
            if abs(offset_hz) > self._cell_hz or width_hz > 3000:  # not the DC spike
                mean = power.sum() * self._cell_hz / self._hits[first:stop].max()
                found.append((offset_hz, float(width_hz), float(mean)))
        return found

    def _cells(self, hz: float) -> int:
        return round(hz / self._cell_hz)

    def _occupied(self, carriers_hz: list[float], reach_hz: float) -> Mask:
        taken = np.zeros(len(self._at_hz), dtype=bool)
        for hz in carriers_hz:
            taken[self._between(hz - reach_hz, hz + reach_hz)] = True
        return taken

    def _between(self, low_hz: float, high_hz: float) -> slice:
        return slice(self._at_hz.searchsorted(low_hz, "right"), self._at_hz.searchsorted(high_hz))
