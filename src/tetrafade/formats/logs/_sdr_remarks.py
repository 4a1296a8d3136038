"""What a user must be told of a software radio's capture."""

from collections.abc import Sequence

from tetrafade.air.findings import Break
from tetrafade.formats.logs._sample_clock import SampleClock

_FAR_BEHIND_S = 3.0


def of_pace(clock: SampleClock, *, decoded: bool) -> str | None:
    if clock.arrived_hz and not decoded:  # a cell that decodes proves the rate
        return (
            f"Samples came at {clock.arrived_hz / 1e6:.3g} MS/s, not the "
            f"{clock.rate_hz / 1e6:.4g} MS/s asked for, so nothing measured can be trusted. "
            "Check --iq-rate and --iq-format, and the server's own messages."
        )
    if not clock.is_live:
        return "Samples came faster than real time, so they do not belong to the GPS's places."
    if clock.behind_s > _FAR_BEHIND_S:
        return (
            f"Samples fell {clock.behind_s:.0f} s behind the clock, and are timed by their count. "
            "The link is too slow: lower --iq-rate."
        )
    return None


def of_losses(breaks: Sequence[Break], clock: SampleClock, shed_s: float) -> list[str]:
    """Warnings about lost or dropped samples.

    `breaks` are the log's own, without those that the clock found.
    """
    texts = []
    if gaps := clock.gaps:
        unplaced_s = sum(each.stop_sample - each.first_sample for each in gaps) / clock.rate_hz
        texts.append(
            f"The clock shows {sum(each.size for each in gaps):,.2f} s of samples lost, in "
            f"{len(gaps):,} place{'s' * (len(gaps) > 1)}. Each ends a stretch, and "
            f"{unplaced_s:,.1f} s around them are left out. Try a lower --iq-rate, another USB "
            "socket, or a cable in place of Wi-Fi."
        )
    if shed_s:
        texts.append(
            f"The computer could not keep up, so for {shed_s:,.0f} s it measured levels without "
            "decoding. No new carrier was found then, and no quality measured."
        )
    if dropped_s := sum(each.size for each in breaks if each.kind == "gap"):
        texts.append(
            f"The computer fell so far behind that {dropped_s:,.1f} s of samples were dropped, "
            "which left gaps. Lower --iq-rate, or list fewer --carriers."
        )
    return texts


def of_clipping(share: float) -> str:
    return (
        f"{share:.2%} of the samples are clipped, which flattens peaks and spreads other carriers "
        "into the channel. Use less --gain."
    )
