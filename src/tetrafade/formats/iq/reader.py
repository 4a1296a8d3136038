"""Levels from a software radio's IQ recording, streamed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tetrafade._errors import DataError, UsageError
from tetrafade._types import Floats
from tetrafade.drive.recording import Clock, Event, Instrument, Readings, ReadLog, Recording
from tetrafade.formats.iq._files import IqFile, Segment, is_iq, open_iq, parse_start
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source

if TYPE_CHECKING:
    from tetrafade.air.channel_power import Pairs

_PIECE_SAMPLES = 1 << 19
_LOOKS = 200  # at the spectrum, over the whole recording
_SILENCE = 1e-19
_CLIPPED_SHARE = 1e-4
_MOST_WIDTHS = 20_000
_MOST_READINGS = 20_000_000


@dataclass
class _Seen:
    values: int = 0
    clipped: int = 0
    not_finite: int = 0
    noise: float = 0.0
    interval_s: float = 0.0


def recognise(source: Source, options: ReadOptions) -> bool:
    return is_iq(source, options)


def read(source: Source, options: ReadOptions) -> Recording:
    iq = _completed(open_iq(source, options), options)
    read_log, rate_hz = ReadLog(str(source.path), iq.format), iq.rate_hz or 0.0
    freq_hz = options.freq_hz or iq.segments[0].centre_hz or 0.0
    powers: list[Floats] = []
    seen, times_s, events = _Seen(), [], []
    start_s = _start_s(iq.segments[0]) or 0.0
    for segment in _joined(iq):
        offset_hz = freq_hz - (segment.centre_hz or 0.0)
        _check_offset(offset_hz, rate_hz, options, read_log)
        start_s = _start_s(segment) or start_s
        power, first_s = _power(iq, segment, offset_hz, options, seen)
        events.append(Event(sum(map(len, powers)), "gap"))
        powers.append(power)
        times_s.append(start_s + first_s + seen.interval_s * np.arange(len(power)))
        start_s += _duration_s(iq, segment)
    level_db = 10 * np.log10(np.maximum(np.concatenate(powers), _SILENCE))
    if not len(level_db):
        raise DataError(f"{source.path}: too short for one reading. Check --iq-rate and the file.")
    noise_db = 10 * math.log10(max(seen.noise, _SILENCE))
    _warn(seen, float(np.median(level_db)) - noise_db, noise_db, read_log)

    calibration_db = options.iq_calibration_db
    instrument = Instrument(
        "dBFS" if calibration_db is None else "dBm",
        seen.interval_s,
        noise_db + (calibration_db or 0),
    )
    read_log.columns["level"] = (
        f"power in {options.iq_width_hz / 1e3:g} kHz at {freq_hz / 1e6:.9g} MHz, over "
        f"{seen.interval_s * 1e3:.3g} ms ({instrument.unit})"
    )
    start = iq.segments[0].start
    return Recording(
        read_log,
        Clock.ELAPSED if start is None else Clock.UTC if start.tzinfo else Clock.LOCAL,
        Readings(level_db + (calibration_db or 0), np.concatenate(times_s)),
        events=tuple(events[1:]),
        instrument=instrument,
        freq_hz=freq_hz,
    )


def _completed(iq: IqFile, options: ReadOptions) -> IqFile:
    """What the user states overrides the file."""
    segments = [replace(s, centre_hz=options.iq_centre_hz or s.centre_hz) for s in iq.segments]
    if options.iq_start:
        segments = [replace(each, start=None) for each in segments]
        segments[0] = replace(segments[0], start=parse_start(options.iq_start))
    iq = replace(iq, rate_hz=options.iq_rate_hz or iq.rate_hz, segments=segments)
    if not iq.rate_hz or not iq.rate_hz > 0:
        raise UsageError(f"{iq.path}: does not record its sample rate. Give --iq-rate, like 2.4M.")
    if not all(segment.centre_hz for segment in segments):
        raise UsageError(f"{iq.path}: does not record the frequency tuned to. Give --iq-centre.")
    readings = sum(_duration_s(iq, each) for each in segments) / options.iq_average_s
    if iq.rate_hz / options.iq_width_hz > _MOST_WIDTHS or readings > _MOST_READINGS:
        raise UsageError(
            f"{iq.path}: the limits are a sample rate of {_MOST_WIDTHS:,} channel widths and "
            f"{_MOST_READINGS:,} readings. Check --iq-rate, --iq-width and --iq-average."
        )
    return iq


def _start_s(segment: Segment) -> float | None:
    start = segment.start
    return None if start is None else start.replace(tzinfo=start.tzinfo or UTC).timestamp()


def _sample_bytes(iq: IqFile) -> int:
    return 2 * int(iq.component[-1])


def _duration_s(iq: IqFile, segment: Segment) -> float:
    return (segment.stop_byte - segment.first_byte) / _sample_bytes(iq) / (iq.rate_hz or math.nan)


def _joined(iq: IqFile) -> list[Segment]:
    """SigMF may list a new capture where nothing has changed."""
    joined = iq.segments[:1]
    for segment in iq.segments[1:]:
        last, start_s = joined[-1], _start_s(segment)
        slip_s = 0 if start_s is None else start_s - (_start_s(last) or 0) - _duration_s(iq, last)
        follows = (segment.first_byte, segment.centre_hz) == (last.stop_byte, last.centre_hz)
        if follows and abs(slip_s) < 1e-3:
            joined[-1] = replace(last, stop_byte=segment.stop_byte)
        else:
            joined.append(segment)
    return joined


def _check_offset(
    offset_hz: float, rate_hz: float, options: ReadOptions, read_log: ReadLog
) -> None:
    half_hz = options.iq_width_hz / 2
    if abs(offset_hz) + half_hz > rate_hz / 2:
        raise DataError(
            f"{read_log.path}: the channel is outside the recording. It lies "
            f"{offset_hz / 1e3:+,.1f} kHz from the centre, and the recording reaches "
            f"±{rate_hz / 2e3:,.1f} kHz. Check --freq, --iq-centre and --iq-rate."
        )
    warning = ""
    if abs(offset_hz) < 1.05 * half_hz:
        warning = (
            "The channel lies on the receiver's DC spike, which fills the deep fades and mimics a "
            "direct wave. Check --freq, and next time tune some 200 kHz to one side."
        )
    elif abs(offset_hz) + half_hz > 0.45 * rate_hz:
        warning = "The channel is near the recording's edge, where receivers lose level and alias."
    if warning and warning not in read_log.warnings:
        read_log.warnings.append(warning)


def _power(
    iq: IqFile, segment: Segment, offset_hz: float, options: ReadOptions, seen: _Seen
) -> tuple[Floats, float]:
    """Each reading's power, and the time of the first."""
    from tetrafade.air.channel_power import ChannelPower, NoiseFloor  # slow to import

    rate_hz = iq.rate_hz or 0.0
    channel = ChannelPower(rate_hz, offset_hz, options.iq_width_hz, options.iq_average_s)
    noise = NoiseFloor(rate_hz, options.iq_width_hz)
    piece_bytes = (
        -(-_PIECE_SAMPLES // channel.row_samples) * channel.row_samples * _sample_bytes(iq)
    )
    look_every = max((segment.stop_byte - segment.first_byte) // piece_bytes // _LOOKS, 16)
    powers = [np.empty(0)]
    for index, samples in enumerate(_pieces(iq, segment, piece_bytes, seen)):
        powers.append(channel.feed(samples))
        if index % look_every == 0:
            noise.look(samples)
        options.progress((segment.first_byte + index * piece_bytes) / iq.segments[-1].stop_byte)
    seen.noise = max(seen.noise, noise.power(channel.noise_width_hz))
    seen.interval_s = channel.interval_s
    return np.concatenate(powers), channel.first_s


def _pieces(iq: IqFile, segment: Segment, piece_bytes: int, seen: _Seen) -> Iterator["Pairs"]:
    """Scaled so that full scale is 1."""
    with iq.path.open("rb") as file:
        file.seek(segment.first_byte)
        for at in range(segment.first_byte, segment.stop_byte, piece_bytes):
            data = file.read(min(piece_bytes, segment.stop_byte - at))
            data = data[: len(data) - len(data) % _sample_bytes(iq)]
            if iq.component == "i3":  # NumPy has no 24-bit type, so each is widened to 32
                triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
                raw = np.pad(triples, ((0, 0), (1, 0))).view("<i4").ravel()
            else:
                raw = np.frombuffer(data, iq.component)
            yield _scaled(raw, seen)


def _scaled(raw: NDArray[np.generic], seen: _Seen) -> "Pairs":
    with np.errstate(over="ignore", invalid="ignore"):
        samples = raw.astype(np.float32)
    if raw.dtype.kind == "f":
        rail = 0.99
        if not (sound := np.abs(samples) < 1e9).all():
            seen.not_finite += int((~sound).sum())
            samples[~sound] = 0
    else:
        half = 2.0 ** (8 * raw.dtype.itemsize - 1)
        rail = min(1 - 1.25 / half, 0.999)
        if raw.dtype.kind == "u":
            samples -= half - 0.5
        samples *= 1 / half
    some = np.abs(samples[::17])
    if some.max(initial=0) <= 1:  # floats that go beyond it are on some other scale
        seen.clipped += int(np.count_nonzero(some > rail))
    seen.values += len(some)
    return samples


def _warn(seen: _Seen, above_noise_db: float, noise_db: float, read_log: ReadLog) -> None:
    read_log.skipped["IQ values that are not numbers, taken as 0"] += seen.not_finite
    if seen.clipped > _CLIPPED_SHARE * seen.values:
        read_log.warnings.append(
            f"{seen.clipped / seen.values:.2%} of the samples are clipped, which flattens peaks "
            "and spreads other carriers into the channel. Use less gain, and check --iq-format."
        )
    if above_noise_db < 3:
        read_log.warnings.append(
            "The channel does not stand above the noise, so the levels may be noise alone. Check "
            "--freq and --iq-centre, and that the recording includes some empty spectrum."
        )
    else:
        read_log.warnings.append(
            f"Fades deeper than {above_noise_db:.0f} dB below the median level sink into the "
            f"noise, which is {noise_db:.0f} dBFS in the channel."
        )
