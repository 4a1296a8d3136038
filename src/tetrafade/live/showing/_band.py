"""What the screen says of a software radio: the cells that it hears, and its alarms."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tetrafade.air.findings import STEPS_PER_DB, Carrier, Steps
from tetrafade.formats.logs.sdr_section import CLIPPED_SHARE, SdrSection

_LATELY_S, _SILENT_S, _STARTING_S, _LOSS_SHOWN_S = 2.0, 2.5, 5.0, 8.0


@dataclass(frozen=True)
class Heard:
    carrier: Carrier
    level_db: float  # the mean of the last two seconds
    sinr_db: float  # NaN if no burst was heard


def heard(section: SdrSection, now_s: float) -> tuple[Heard, ...]:
    """The cells being heard, the strongest first."""
    steps: dict[int, list[Steps]] = defaultdict(list)
    sinrs_db: dict[int, list[float]] = defaultdict(list)
    for time_s, found in reversed(section.recent):
        if time_s < now_s - _LATELY_S:
            break
        for levels in found.levels:
            steps[levels.carrier].append(levels.steps)
        for bursts in found.bursts:
            sinrs_db[bursts.carrier] += bursts.sinr_db[np.isfinite(bursts.sinr_db)].tolist()
    rows = []
    for number in steps.keys() & section.carriers.keys():
        power = np.mean(10 ** (np.concatenate(steps[number]) / (10 * STEPS_PER_DB)))
        sinr_db = float(np.median(sinrs_db[number])) if sinrs_db[number] else math.nan
        level_db = 10 * math.log10(power) + (section.calibration_db or 0)
        rows.append(Heard(section.carriers[number], level_db, sinr_db))
    return tuple(sorted(rows, key=lambda row: -row.level_db))


def alarms(section: SdrSection, now_s: float) -> dict[str, str]:
    kind, trouble = section.link_note
    if kind in ("lost", "advice"):
        return {"sdr": f"RECEIVER LOST: {trouble}"}
    if now_s > max(section.arrived_s + _SILENT_S, _STARTING_S):
        return {"sdr": "RECEIVER SILENT: it sends no samples. Check its cable."}
    found, earlier, latest = {}, section.progress[0], section.progress[-1]
    if pace := section.pace_trouble():
        found["rate"] = f"WRONG RATE: {pace}"
    if latest.clipped - earlier.clipped > CLIPPED_SHARE * (latest.checked - earlier.checked):
        found["clipping"] = "CLIPPING: the signal is too strong. If it lasts, use less --gain."
    if now_s < section.lost_s + _LOSS_SHOWN_S:
        found["lost"] = "SAMPLES LOST: the log has a gap. If it recurs, lower --iq-rate."
    if now_s < section.broke_s.get("swapped", -math.inf) + _LOSS_SHOWN_S:
        found["swapped"] = "I AND Q SWAPPED: a byte was gained or lost. If it recurs, use rtl_tcp."
    if now_s < section.broke_s.get("sending", -math.inf) + _LATELY_S:
        found["sending"] = (
            "TERMINAL SENDING: it upsets the receiver. No fades are counted meanwhile."
        )
    if section.shed and math.isinf(section.shed[-1][1]):
        found["shed"] = "COMPUTER TOO SLOW: levels go on, but cells are not being decoded."
    if now_s > _STARTING_S and not any(each.tetra for each in section.carriers.values()):
        found["carriers"] = "NO TETRA CARRIER: check the antenna, and try `tetrafade scan --sdr`."
    return found
