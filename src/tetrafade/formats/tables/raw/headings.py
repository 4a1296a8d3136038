"""Scores a column's heading for each role. The rules are about words, not about any one tool."""

import re
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


CHAINAGE_WORDS = _set(
    "chainage kilometrage kilometerage kilometrierung kilometrering streckenkilometer milepost "
    "kmpost stationing progressiva"
)
LENGTHS_M = {"km": 1e3, "mi": 1609.344, "miles": 1609.344, "ft": 0.3048, "cm": 0.01, "mm": 1e-3}
LENGTHS_M |= {"feet": 0.3048, "m": 1.0, "metres": 1.0, "meters": 1.0}
_UNITS = {
    "level": _set("dbm dbuv"),
    "speed": _set("kmh kmph mps mph knots kn kt kts"),
    **dict.fromkeys(("lat", "lon"), _set("deg degrees dd decimal")),
    **dict.fromkeys(("north", "east", "distance"), frozenset(LENGTHS_M)),
}
# Per role: the words that suggest it, and how strongly.
_CLUES: dict[str, dict[frozenset[str], int]] = {
    "level": {
        _set("level lev lvl rxlev rxlevel rssi pegel empfangspegel niveau nivel livello"): 10,
        _set("rsrp rscp rss csq prx rxpower strength feldstärke signalstärke"): 9,
        _set("signal power pwr leistung puissance potencia amplitude rx received"): 7,
        _set("dbm dbuv dbfs mw"): 6,
        _set("db"): 3,
    },
    "time": {
        _set("time timestamp datetime zeit zeitstempel uhrzeit heure temps hora tiempo tijd"): 10,
        _set("utc epoch unix unixtime ts stamp elapsed clock"): 8,
        _set("date datum fecha t seconds secs sec millis ms tod"): 6,
    },
    "lat": {_set("lat latitude breite breitengrad latitud"): 10},
    "lon": {_set("lon lng long longitude länge laenge längengrad longitud"): 10},
    "north": {_set("northing north hochwert"): 10, _set("y"): 5},
    "east": {_set("easting east rechtswert"): 10, _set("x"): 5},
    "speed": {
        _set("speed velocity spd sog geschwindigkeit vitesse velocidad"): 10,
        _set("vel v kmh mph knots mps"): 6,
    },
    "distance": {
        _set("distance dist odometer odo mileage strecke weg distanz distancia"): 10,
        CHAINAGE_WORDS: 10,
        _set("travelled traveled d"): 6,
    },
    "cell": {
        _set("cellid cid ci eci nci ecgi cgi"): 10,
        _set("cell zelle pci"): 9,
        _set("la lac site bts sector psc"): 6,
    },
    "node": {_set("node enb enodeb gnb"): 5},
    "carrier": {_set("arfcn earfcn uarfcn nrarfcn carrier channel"): 5},
}
# Long words that also count inside another, as in LTERSSI or gpslatitude.
_INSIDE = _set("rssi rsrp rscp rxlev pegel timestamp latitude longitude speed cellid arfcn")
_ERRORS = "error err accuracy acc std stdev sigma var variance delta diff offset limit count"
_QUALITY = (
    "snr sinr snir cinr cnr cn0 cno rsrq qual rxqual quality qualität ber mer fer bler per ecio "
    "ecno ec cqi evm noise interference loss pathloss margin c1 c2 ratio"
)
_STATION = "bs base station tower site antenna gateway gw tx home"
_VETOES = {
    "level": f"{_ERRORS} {_QUALITY} tx txpower txpwr transmit transmitted transmitter sent send "
    "sendeleistung sendepegel eirp erp pusch pucch prach headroom output battery batt fuel audio "
    "volume sea floor threshold gain bars bytes packets bitrate rate throughput freq frequency "
    "id time lat lon latitude longitude zoom percent sensitivity attenuation",
    "time": f"{_ERRORS} duration rtt ping delay latency zone advance slot age response interval",
    "lat": f"{_ERRORS} dir direction hemisphere",
    "lon": f"{_ERRORS} dir direction hemisphere term",
    "north": f"{_ERRORS} accel acceleration gyro mag velocity vel speed",
    "east": f"{_ERRORS} accel acceleration gyro mag velocity vel speed",
    "speed": f"{_ERRORS} dl ul download upload link wind vertical kbps mbps battery voltage max",
    "distance": f"{_ERRORS} {_STATION} to from cell serving range ta 3 ms",
    "cell": f"{_ERRORS} {_QUALITY} rssi rsrp rscp level power dbm lat lon latitude longitude "
    "distance",
    "node": "hex",
    "carrier": f"{_QUALITY} rssi rsrp level power dbm name bandwidth",
}
_NO_LEVELS = _set(
    "long lng elevation altitude alt height distance speed hop channel heading bearing azimuth "
    "yaw pitch roll temp temperature"
)
_LESSER = _set("neighbour neighbor nb nbr ncell nrx detected secondary scell min max peak raw hex")
_GREATER = _set("serving pcell primary best")
_SPELLINGS = (
    (r"db\s?[µμu]v", " dbuv "),
    (r"db(m|fs)\b", r" db\1 "),
    (r"km\s?[/_]?\s?h\b|kph", " kmh "),
    (r"\bm\s?[/_]\s?s\b", " mps "),
    (r"[µμ]s\b", " us "),
    # Chinese, Japanese, Korean and Russian
    (r"发射|送信|송신", " tx "),
    (r"质量|品質|품질|信噪比|噪声|잡음", " quality "),
    (r"电平|信号强度|场强|接收功率|レベル|電界強度|레벨|신호\s?(세기|강도)|уровень", " level "),
    (r"时间|時間|時刻|日時|시간|시각|일시|время", " time "),
    (r"日期|日付|날짜|дата", " date "),
    (r"纬度|緯度|위도|широта", " lat "),
    (r"经度|経度|경도|долгота", " lon "),
    (r"速度|속도|скорость", " speed "),
    (r"小区|セル|셀", " cell "),
)


@lru_cache(maxsize=4096)
def words(name: str) -> frozenset[str]:
    """Splits a heading into lower-case words: `RxLev (dBµV)` gives rx, lev, rxlev and dbuv."""
    name = re.sub(r"dB[a-zµμ]?[A-Z]*|mW", lambda unit: f" {unit[0].lower()}", name[:200])
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    found: set[str] = set()
    for text in (name.lower(), parted.lower()):
        text = text.replace("_", " ").replace("km h", "km/h").replace(" m s", " m/s")
        for pattern, plain in _SPELLINGS:
            text = re.sub(pattern, plain, text)
        found.update(re.findall(r"[^\W_]+", text), re.findall(r"[^\W\d_]{2,}", text))
    return frozenset(found)


def is_vetoed(role: str, name: str) -> bool:
    """Whether the name says that the column is something else."""
    found = words(name)
    if role == "level" and found & _NO_LEVELS:  # `rx long` is none, but `channel power` is one
        own = found - {"rx", "received"}
        if not any(own & clues for clues in _CLUES[role]):
            return True
    sent = role == "level" and re.match(r"(?i)(ue|ms)?_?tx", name)
    return bool(found & _set(_VETOES[role]) or sent)


def is_station(name: str) -> bool:
    """Whether a position's name suggests the fixed end of the link."""
    return bool(words(name) & _set(f"{_STATION} cell"))


def is_quality(name: str) -> bool:
    return bool(words(name) & _set(f"{_ERRORS} {_QUALITY} bars asu"))


@lru_cache(maxsize=4096)
def score(role: str, name: str) -> float:
    """How strongly the name suggests the role; 0 if not at all."""
    found = words(name)
    if is_vetoed(role, name):
        return 0
    if role == "distance" and is_chainage(name) and not found & CHAINAGE_WORDS:
        return 8
    inside = {clue for clue in _INSIDE if any(clue in word for word in found)}
    strength = max(
        points if found & clues else points - 2 if inside & clues else 0
        for clues, points in _CLUES[role].items()
    )
    lone = {"x", "y", "t", "v", "d"} & found
    if not strength or (
        strength <= 6 and lone and len(found - lone - {"s", "pos", "utm", "px", *LENGTHS_M}) > 1
    ):
        return 0
    strength += 2 * bool(found & _GREATER) - 3 * is_lesser(name)
    return max(strength, 1) + 0.5 * names_unit(role, name) - len(found) / 20


def names_unit(role: str, name: str) -> bool:
    """Whether the heading states a unit that suits the role."""
    return bool(words(name) & _UNITS.get(role, frozenset()))


def is_lesser(name: str) -> bool:
    """Whether the column is a neighbour's (`n1_rssi`), or an extreme or a raw form of another."""
    return bool(words(name) & _LESSER) or any(re.fullmatch(r"n[bc]?\d", w) for w in words(name))


def names_service(name: str) -> bool:
    """Whether the column may say if the radio had service: `no_service`, `Service state`."""
    plain = re.sub(r"[\W_]", "", name.lower())
    lack = "(no|outof|lossof|kein|pasde)(service|coverage|signal|network|netz)|oos"
    return bool(re.fullmatch(rf"(is|has)?({lack}|(in)?service)(flag|state|status)?", plain))


def is_chainage(name: str) -> bool:
    """Whether the heading is of kilometre posts: `Chainage`, `Track km`, `PK`."""
    found = words(name)
    short = found & {"km", "pk", "kp", "kilometre", "kilometer"}
    beside = _set("m track line rail route post point position pos strecken bahn")
    return bool(found & CHAINAGE_WORDS or (short and found - short <= beside))


def roles_named(names: list[str]) -> int:
    """Counts the roles that a row of headings suggests."""
    return sum(any(score(role, name) for name in names) for role in _CLUES)
