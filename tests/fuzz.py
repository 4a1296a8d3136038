"""Fuzzes the parsers with atheris. Anything but a clear error is a fault, and stops it.

Usage: python tests/fuzz.py [SECONDS EACH] [pei] [nmea] [scanner] [files] [sigmf]
"""

import json
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["tetrafade", "tetrafade_drivers"]):
    import tetrafade
    from slow_log_reader import assert_both_readers_agree
    from synthetic import START, gga, rmc, sentence
    from tetrafade.formats.iq._files import open_iq
    from tetrafade.formats.options import ReadOptions
    from tetrafade.formats.source import Source
    from tetrafade.simulate.logs import drive_records, log_bytes
    from tetrafade.simulate.rig import Counting
    from tetrafade_drivers.gps import nmea as nmea_parser
    from tetrafade_drivers.lines import LineBuffer
    from tetrafade_drivers.terminal.masking import Masker
    from tetrafade_drivers.terminal.pei import PeiParser
    from tetrafade_drivers.terminal.poller import Poller
    from tetrafade_drivers.terminal.profile import STANDARD

WORLD = Counting()
WORLD.start = START
RECORDS = list(drive_records(WORLD, 3, ("unsolicited", "split"), rate_hz=5))
HEADER, LOG = log_bytes([]), log_bytes(RECORDS)
GPS = [rmc(0), gga(1, 9), sentence("GPVTG,1,T,,M,9,N,1,K,A"), sentence("GPZDA,090001,14,03,2026,,")]
RADIO = b"".join(data for _, channel, data in RECORDS if channel == b"R<")
RADIO += (
    b"+GPSPOS: 09:00:01,N: 45_30.0000,E: 005_15.0000,7\r+GPSPOS: 09:00:02,31N,675753,5040860,7\r"
)


def pei(data):
    cut = len(data) // 3

    def events(*pieces):
        lines, parser = LineBuffer(), PeiParser()
        return [
            e for piece in pieces for line in lines.feed(piece) for e in parser.parse_line(line)
        ]

    masker, poller = Masker(), Poller(STANDARD, 20, wants_position=True)
    assert masker.feed(data[:cut]) + masker.feed(data[cut:]) == Masker().feed(data)
    found = events(data)
    assert events(data[:cut], data[cut:]) == found
    for now_s, event in enumerate(found):
        poller.overdue(now_s / 9)
        assert b"=" not in (poller.due(now_s / 9) or b"")
        poller.hear(event, now_s / 9)
        assert -113 <= (getattr(event, "level_dbm", None) or -60) <= -51


def nmea(data):
    # A fresh checksum lets the damage reach the fields.
    sealed = [
        sentence(body.decode("latin-1").encode("ascii", "ignore").decode() or "x").encode()
        for body in data.split(b"$")
    ]
    for line in (data, *sealed):
        for found in nmea_parser.parse_line(line):
            assert isinstance(found, nmea_parser.Skipped) or not (
                abs(found.lat) > 90 or abs(found.lon) > 180
            )
    assert_both_readers_agree(log_bytes((0, b"G<", line + b"\r") for line in sealed))


def scanner(data):
    assert_both_readers_agree(HEADER + data, 1 + len(data) // 3)


def files(data):
    with tempfile.TemporaryDirectory() as folder, suppress(tetrafade.TetrafadeError):
        Path(folder, "file").write_bytes(data)
        result = tetrafade.analyze(
            tetrafade.read(Path(folder, "file"), freq_hz=390e6), 390e6, window=20, min_readings=3
        )
        json.dumps(result.to_dict(), allow_nan=False)


def sigmf(data):
    with tempfile.TemporaryDirectory() as folder, suppress(tetrafade.TetrafadeError):
        Path(folder, "a.sigmf-meta").write_bytes(data)
        Path(folder, "a.sigmf-data").write_bytes(bytes(4001))
        iq = open_iq(Source(Path(folder, "a.sigmf-meta")), ReadOptions())
        assert all(each.first_byte <= each.stop_byte <= 4001 for each in iq.segments)


def lines(texts):
    return "\r\n".join(texts).encode() + b"\r\n"


def table(head, form):
    """Eight scans `s` of three transmitters `n`, with levels `v`. `r` counts the scans down."""
    rows = (
        form.format(
            k=k, s=k // 3, r=9 - k // 3, n=k % 3, first=k % 3 == 0, v=60 + k % 3 * 15 + k % 2
        )
        for k in range(24)
    )
    return lines([head, *rows])


SEEDS = {
    pei: [RADIO],
    nmea: [each[1:-3].encode() for each in GPS],
    scanner: [LOG[len(HEADER) :]],
    sigmf: [
        b'{"global":{"core:datatype":"ci16_le","core:sample_rate":1e3,"core:offset":5},"captures":['
        b'{"core:sample_start":5,"core:datetime":"2026-03-14T09:00:00Z","core:frequency":39e7},'
        b'{"core:sample_start":400,"core:global_index":900,"core:header_bytes":4}]}'
    ],
    files: [
        table("time,pci,serving,rsrp,lat,lon", "17734788{s:02d},{n},{first},-{v},48.{s:05d},11.5"),
        table("Date,Time,gw,rssi,tx lat,tx lon", "46095,9:00:{r:02d},g{n},-{v},48.{r:05d},11.5"),
        table("# no header", "{k}.5,48.{k:05d},11.50001,-{v}"),
        table(
            "# sweeps", "2026-03-14, 09:00:{s:02d}, 3{n}9000000, 3{n}9500000, 250000, 8, -{v}, -9"
        ),
        table(
            "# sweeps", "2026-03-14, 09:00:{k:02d}, 389900000, 390100000, 1e5, 8, -5, -{v}, -{v}"
        ),
        table("Center Freq;39e7;Hz\nSpan;0;Hz\nSWT;2;s\ny-Unit;dBm;\nValues;24;", "{k};-{v}"),
        table(
            "<gpx>",
            '<trkpt lat="48.{k:05d}" lon="11"><time>2026-03-14T09:00:{k:02d}Z</time></trkpt>',
        ),
        table(
            "<kml>",
            "<Placemark><when>2026-03-14T09:00:{k:02d}Z</when><description>RSSI: -{v}</description>"
            "<Point><coordinates>11,48.{k:05d}</coordinates></Point></Placemark>",
        ),
        LOG,
        RADIO,
        lines(
            f"[2026-03-14 12:00:{k // 2:02d}.5] {f'+CSQ: {k},99' if k % 2 else rmc(k / 2)[:-3]}"
            for k in range(20)
        ),
        lines(f"+CSQ: {k},99" if k % 3 else gga(k, 3 * k)[:-3] for k in range(20)),
        lines(
            [
                "Time;Lat;Lon;Speed;RSSI;Cell",
                *(
                    f"14.03.26 9:00:{k:02d};48,000{k:02d};11;4;-{70 + k % 7};{k // 9}"
                    for k in range(20)
                ),
            ]
        ),
        lines(["time_s,distance_m,level_db", *(f"{k / 10},{k * 2},{k % 5}" for k in range(20))]),
        lines(
            [
                "time,time_s,level_db,lat,lon,speed_mps,distance_m,cell,notes",
                *(f",{k},-7{k},48,11,,{3 * k},1," for k in range(9)),
                ',9,,,,,27,,"[{""marker"": ""a""}]"',
            ]
        ),
        lines(
            f"2025-06-07T12:34:{k:02d}Z,45.500{k:02d},5.25,7,12,3d2a,-6{k % 9},4" for k in range(12)
        ),
    ],
}


def fuzz(target, duration_s):
    warnings.simplefilter("error", RuntimeWarning)
    corpus = Path(tempfile.gettempdir(), f"tetrafade-fuzz-{target.__name__}")  # kept, to build on
    corpus.mkdir(exist_ok=True)
    for number, seed in enumerate(SEEDS[target]):
        (corpus / str(number)).write_bytes(seed)
    flags = [f"-max_total_time={duration_s}", "-timeout=30", "-verbosity=0", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], str(corpus), *flags, f"-artifact_prefix={corpus}-"], target)
    atheris.Fuzz()


if __name__ == "__main__":
    seconds, *names = sys.argv[1:] or ["60"]
    targets = [target for target in SEEDS if target.__name__ in names or not names]
    if len(targets) == 1:
        fuzz(targets[0], int(seconds))
    for each in targets:  # a fuzzer ends its process, so each needs its own
        if subprocess.call([sys.executable, __file__, seconds, each.__name__]):
            sys.exit(f"The {each.__name__} target found a fault.")
