"""What a user must be told of an IQ recording."""

from collections.abc import Sequence

import numpy as np

from tetrafade.air.findings import Break, Carrier, unexplained
from tetrafade.air.samples import Unpacker
from tetrafade.drive.recording import ReadLog

_CLIPPED_SHARE = 1e-4
_MOST_NAMED = 4
_AMPLE_DB = 20.0  # above the noise, which leaves fades of 10 dB clear of it
_GHOSTS = {
    "intermodulation": "it lies where stronger carriers mix in the tuner (intermodulation). Use "
    "less gain: a real carrier then falls by as much as the others, and a product by more.",
    "overload": "it comes only while the receiver clips (overload). Use less gain.",
    "alias": "its cell announces a carrier one sample rate away, outside the band heard (an "
    "alias). Tune so as to take that in.",
}


def of_samples(unpacker: Unpacker, read_log: ReadLog) -> None:
    read_log.skipped["IQ values that are not numbers, taken as 0"] += unpacker.not_finite
    if unpacker.clipped > _CLIPPED_SHARE * unpacker.checked:
        read_log.warnings.append(
            f"{unpacker.clipped / unpacker.checked:.2%} of the samples are clipped, which flattens "
            "peaks and spreads other carriers into the channel. Use less gain, and check "
            "--iq-format."
        )


def of_noise(above_noise_db: float, noise_db: float, of: str, read_log: ReadLog) -> None:
    if above_noise_db < 3:
        read_log.warnings.append(
            "The channel does not stand above the noise, so the levels may be noise alone. Check "
            "--freq and --iq-centre, and that the recording includes some empty spectrum."
        )
        return
    text = (
        f"Fades deeper than {above_noise_db:.0f} dB below the {of} level sink into the "
        f"noise, which is {noise_db:.0f} dBFS in the channel."
    )
    if above_noise_db < _AMPLE_DB:
        read_log.warnings.append(f"{text} Use more gain, or a better antenna.")
    else:
        read_log.notes.append(text)


def of_place(
    what: str, offset_hz: float, width_hz: float, rate_hz: float, spike: bool, read_log: ReadLog
) -> None:
    """Warns of a channel that lies on the DC spike or at the band's edge.

    `spike` is whether the receiver has a DC spike that is not lost in the channel's noise.
    """
    if spike and abs(offset_hz) < 0.525 * width_hz:
        text = (
            f"{what} lies on the receiver's DC spike, which can fill the deep fades and mimic a "
            "direct wave. Next time, tune some 200 kHz to one side."
        )
    # A recording little wider than its channel was cut from a wider one, and has no such edge.
    elif abs(offset_hz) + width_hz / 2 > (0.45 if rate_hz > 2 * width_hz else 0.52) * rate_hz:
        text = f"{what} is near the recording's edge, where receivers lose level and alias."
    else:
        return
    if text not in read_log.warnings:
        read_log.warnings.append(text)


def of_breaks(breaks: Sequence[Break], rate_hz: float) -> list[str]:
    breaks = unexplained(breaks, rate_hz)

    def listed(kind: str, size: str) -> str:
        own = [each for each in breaks if each.kind == kind]
        named = [
            f"{size.format(each.size, 1e3 * each.size) if each.size else ''}at "
            f"{(each.first_sample + each.stop_sample) / 2 / rate_hz:,.2f} s"
            for each in own[:_MOST_NAMED]
        ]
        more = len(own) - len(named)
        return ", ".join(named) + (f" and {more:,} more times" if more else "")

    found = []
    if places := listed("gain", "by {0:+.0f} dB "):
        found.append(
            f"The receiver's gain stepped {places}. No step is counted as a fade, but the levels "
            "on its two sides are not on one scale. Turn off all automatic gain."
        )
    if places := listed("lost", "{1:,.1f} ms "):
        found.append(
            f"The cells' slot count shows lost samples: {places}. Each loss ends a stretch, and "
            "where its length is given, later times allow for it. Try a lower sample rate."
        )
    if places := listed("timing", ""):
        found.append(f"One carrier's slot count jumped {places}, which ends its stretch.")
    if places := listed("swapped", ""):
        found.append(
            f"I and Q changed places about {places.removeprefix('at ')}, as when a pipe gains or "
            "loses a byte. They were paired anew, and the readings around each change are left "
            "out. On Windows, use rtl_tcp and not `rtl_sdr -`."
        )
    if sending := [(b.first_sample, b.stop_sample) for b in breaks if b.kind == "sending"]:
        first, stop = np.sort(sending, axis=0).T / rate_hz
        sent_s = (stop - np.maximum(first, np.append(0, stop[:-1]))).sum()
        found.append(
            f"A terminal was sending beside the receiver for about {sent_s:,.0f} s, the first at "
            f"{first[0]:,.1f} s: the whole band changes in one part of every 56.7 ms frame. Its "
            "slots are left out. Coverage comes from the readings between them, and fades there "
            "are not counted. Keep a terminal that sends off the receiver's antenna and splitter."
        )
    return found


def names(carriers: Sequence[Carrier]) -> str:
    return ", ".join(f"{each.freq_hz / 1e6:.10g}" for each in carriers)


def of_ghosts(carriers: Sequence[Carrier]) -> list[str]:
    return [
        f"What shows on {names(ghosts)} MHz is suspect, and is never taken as the server: {cause}"
        for why, cause in _GHOSTS.items()
        if (ghosts := [each for each in carriers if each.suspect == why])
    ]


def of_carriers(carriers: Sequence[Carrier]) -> list[str]:
    found = []
    if idle := [each for each in carriers if each.continuous is False]:
        found.append(
            f"The carrier on {names(idle)} MHz is not continuous. Its idle slots are left out and "
            "are not fades, so it may have no stretch long enough to count."
        )
    found += of_ghosts(carriers)
    if other := [each for each in carriers if not each.tetra]:
        found.append(
            f"No TETRA signal was heard on {names(other)} MHz, so the levels there are of noise or "
            "of something else. `tetrafade scan` lists what the recording holds."
        )
    return found
