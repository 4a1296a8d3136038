"""A virtual terminal without I/O. It follows the published examples, not real hardware."""

import math
import random
from collections.abc import Callable
from datetime import timedelta

from tetrafade_drivers.gps.virtual import degrees_minutes
from tetrafade_drivers.virtual import MODEL, NETWORK, Output, Trouble, World

MESSAGE = b"\r\n+CTSDSR: 12,7654321,0,1002,0,48\r\n020154455354\r\n"
CALL = b"\r\n+CTICN: 1,0,0,5,7654321,1,1,0,1,1,5,2001,0\r\n"


def _code(level_dbm: float) -> int:
    return min(max(round((level_dbm + 113) / 2), 0), 31)


class VirtualRadio:
    def __init__(self, world: World, trouble: Trouble, maker: str = "MOTOROLA") -> None:
        self._world, self._trouble, self._maker = world, trouble, maker
        self._unfinished = b""
        self._echo = True
        self._free_s = 0.0  # it answers one command at a time
        self._commands = 0
        self._struck: dict[str, int] = {}
        self._random = random.Random(0)

    def tick(self, now_s: float) -> Output:
        return []

    def receive(self, data: bytes, now_s: float) -> Output:
        *commands, self._unfinished = (self._unfinished + data)[-4096:].split(b"\r")
        output: Output = []
        for command in filter(None, (each.strip() for each in commands)):
            self._commands += 1
            echo = command + b"\r" if self._echo else b""
            lines, takes_s = self._answer(command.decode("ascii", "replace").upper(), now_s)
            pieces = [echo, *(f"\r\n{line}\r\n".encode() for line in lines)]
            if "unsolicited" in self._trouble.faults and self._random.random() < 0.1:
                pieces.insert(
                    self._random.randrange(len(pieces)), self._random.choice((MESSAGE, CALL))
                )
            self._free_s = max(self._free_s, now_s) + takes_s
            output += self._pieces(b"".join(pieces))
        return output

    def _pieces(self, reply: bytes) -> Output:
        if "split" not in self._trouble.faults:
            return [(self._free_s, reply)]
        cuts = [0, *sorted(self._random.randrange(len(reply)) for _ in range(3)), len(reply)]
        start_s, self._free_s = self._free_s, self._free_s + 0.008
        return [(start_s + 0.002 * k, reply[cuts[k] : cuts[k + 1]]) for k in range(4)]

    def _strikes(self, fault: str, now_s: float, phase: float) -> bool:
        """Whether a passing fault strikes now, which it does once in each period."""
        turn = math.floor(now_s / self._trouble.period_s - phase)
        if fault not in self._trouble.faults or turn <= self._struck.get(fault, -1):
            return False
        self._struck[fault] = turn
        return True

    def _answer(self, command: str, now_s: float) -> tuple[list[str], float]:
        faults, takes_s = self._trouble.faults, 0.001
        if "errors" in faults and self._commands <= 2:
            return ["+CME ERROR: 35"], takes_s
        if command == ("AT+CSQ" if "bare" in faults else "AT+CSQ?"):
            if self._strikes("errors", now_s, 0.2):
                return ["+CME ERROR: 42"], takes_s
            lost = self._trouble.during("no-service", now_s, 0.3, self._trouble.period_s / 10)
            code = 99 if lost else _code(self._world.level_dbm(now_s))
            return [f"+CSQ: {code},99", "OK"], 1.6 if self._strikes("late", now_s, 0.5) else takes_s
        self._echo &= command != "ATE0" or "echo" in faults
        queries: dict[str, Callable[[], list[str]]] = {
            "AT": list,
            "ATE0": list,
            "AT+GMI?": lambda: [f"+GMI: {self._maker}"],
            "AT+GMM?": lambda: [f"+GMM: 0,{MODEL},1.0"],
            "AT+GMR?": lambda: ["+GMR: 1.0"],
            "AT+CREG?": lambda: [
                f"+CREG: 1,{self._world.moment(now_s).cells[0][0]},{NETWORK[0]}{NETWORK[1]:05d}"
            ],
        }
        if self._maker == "MOTOROLA":
            queries["AT+GCLI?"] = lambda: self._cell_list(now_s)
            queries["AT+GPSPOS?"] = lambda: [self._position(now_s)]
        if command not in queries:
            return ["+CME ERROR: 35"], takes_s
        slow = command == "AT+GCLI?" and "slow-list" in faults
        return [*queries[command](), "OK"], 0.5 if slow else takes_s

    def _cell_list(self, now_s: float) -> list[str]:
        cells = self._world.moment(now_s).cells
        rows = [
            f"{area},{0x3D20 + area % 16:x},{_code(dbm)},{round(dbm + 105)}" for area, dbm in cells
        ]
        return [f"+GCLI: {len(rows)}", *rows]

    def _position(self, now_s: float) -> str:
        moment = self._world.moment(math.floor(now_s))
        clock = f"{self._world.start + timedelta(seconds=math.floor(now_s)):%H:%M:%S}"
        north, east = "NS"[moment.lat < 0], "EW"[moment.lon < 0]
        if "utm" not in self._trouble.faults:
            lat, lon = degrees_minutes(moment.lat, 2, "_"), degrees_minutes(moment.lon, 3, "_")
            return f"+GPSPOS: {clock},{north}: {lat[:-1]},{east}: {lon[:-1]},7"
        from pyproj import Proj  # slow to import, and seldom needed

        zone = int((moment.lon + 180) // 6) + 1
        x_m, y_m = Proj(proj="utm", zone=zone, south=north == "S", ellps="WGS84")(
            moment.lon, moment.lat
        )
        return f"+GPSPOS: {clock},{zone:02d}{north},{x_m:.0f},{y_m:.0f},7"
