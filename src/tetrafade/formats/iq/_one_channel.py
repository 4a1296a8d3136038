"""One channel of an IQ recording. TETRA is left to the scanner; anything else is a plain mean."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from tetrafade._errors import DataError
from tetrafade.air.channel_power import ChannelMeter
from tetrafade.air.findings import Carrier
from tetrafade.air.samples import Pairs
from tetrafade.air.scanner import INTERVAL_S, RATES_HZ, Scanner
from tetrafade.air.tetra import CHANNEL_HZ
from tetrafade.drive.recording import Event, Instrument, LevelUnit, Readings, Recording
from tetrafade.formats.iq import _remarks, scanning
from tetrafade.formats.iq.collect import Collector
from tetrafade.formats.options import ReadOptions

_SILENCE = 1e-19


def read_channel(stream: scanning.Stream, freq_hz: float, options: ReadOptions) -> Recording:
    as_tetra = (options.iq_width_hz, options.iq_average_s) == (CHANNEL_HZ, 2 * INTERVAL_S)
    meters = [
        ChannelMeter(
            *(stream.rate_hz, freq_hz - (segment.centre_hz or 0)),
            *(options.iq_width_hz, options.iq_average_s),
        )
        for segment in stream.segments
    ]

    def measure(index: int, samples: Pairs, scanner: Scanner) -> None:
        if as_tetra and scanner.hears_tetra:
            meters.clear()
        if meters:
            meters[index].feed(samples)

    collector = Collector(stream.rate_hz, INTERVAL_S, stream.hearing([freq_hz]))
    carrier = Carrier(freq_hz)
    if RATES_HZ[0] <= stream.rate_hz < RATES_HZ[1]:  # it also finds gain steps
        found = scanning.run(stream, [freq_hz], INTERVAL_S, collector, measure)
        carrier = next((each for each in found.carriers if each.tetra), carrier)
    else:
        for meter, segment in zip(meters, stream.segments, strict=True):
            for samples in stream.pieces(segment):
                meter.feed(samples)
    if meters and not (as_tetra and carrier.tetra):
        return _plain(stream, meters, collector, carrier, options)
    recording = collector.recording(
        *(stream.read_log, stream.clock, partial(stream.time_s, lost_s=collector.lost_s)),
        *(int(stream.firsts[-1]), options.iq_calibration_db),
    )
    cell = f" of cell {carrier.cell.name}" if carrier.cell else ""
    if carrier.tetra:  # else what was heard there proved to be a mirror image
        stream.read_log.notes.append(f"It is a TETRA carrier{cell}, on {carrier.name}.")
        _remarks.of_noise(carrier.snr_db or 0, carrier.noise_db or 0, "mean", stream.read_log)
    band = recording.band and replace(recording.band, as_parts=False)
    return replace(recording, freq_hz=freq_hz, band=band)


def _plain(
    stream: scanning.Stream,
    meters: list[ChannelMeter],
    collector: Collector,
    carrier: Carrier,
    options: ReadOptions,
) -> Recording:
    read_log, powers = stream.read_log, [meter.power() for meter in meters]
    if not sum(map(len, powers)):
        raise DataError(
            f"{read_log.path}: too short for one reading. Check --iq-rate and the file."
        )
    level_db = 10 * np.log10(np.maximum(np.concatenate(powers), _SILENCE))
    samples = np.concatenate(
        [
            first + meter.middles_s(len(power)) * stream.rate_hz
            for first, meter, power in zip(stream.firsts, meters, powers, strict=False)
        ]
    )
    reach = options.iq_average_s / 2 * stream.rate_hz
    for of_any_kind in (True, False):  # a file that is clipped throughout is still read
        first, stop = collector.unsound_samples(of_any_kind=of_any_kind)
        begun = np.searchsorted(np.sort(first) - reach, samples)
        if (kept := begun == np.searchsorted(np.sort(stop) + reach, samples)).mean() > 0.1:
            break
    stretch = (begun + np.searchsorted(stream.firsts, samples))[kept]

    noise = max(meter.noise() for meter in meters)
    noise_db = 10 * math.log10(max(noise, _SILENCE))
    if carrier.tetra and carrier.noise_db is not None:
        noise_db = carrier.noise_db + 10 * math.log10(options.iq_width_hz / CHANNEL_HZ)
    for meter in meters if not carrier.tetra else ():
        place = meter.offset_hz, options.iq_width_hz, stream.rate_hz
        _remarks.of_place("The channel", *place, meter.dc_power() > noise / 4, read_log)
    read_log.warnings += _remarks.of_breaks(collector.breaks, stream.rate_hz)
    above_db = float(np.median(level_db)) - noise_db
    _remarks.of_noise(above_db, noise_db, "median", read_log)

    calibration_db = options.iq_calibration_db or 0
    unit: LevelUnit = "dBFS" if options.iq_calibration_db is None else "dBm"
    instrument = Instrument(unit, meters[0].interval_s, noise_db + calibration_db)
    read_log.columns["level"] = (
        f"power in {options.iq_width_hz / 1e3:g} kHz at {carrier.freq_hz / 1e6:.9g} MHz, over "
        f"{meters[0].interval_s * 1e3:.3g} ms ({unit})"
    )
    return Recording(
        read_log,
        stream.clock,
        Readings(level_db[kept] + calibration_db, stream.time_s(samples[kept], collector.lost_s)),
        events=tuple(Event(at + 1, "gap") for at in np.flatnonzero(np.diff(stretch)).tolist()),
        instrument=instrument,
        freq_hz=carrier.freq_hz,
    )
