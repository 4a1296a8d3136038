from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tetrafade.simulate.rig import Counting
from tetrafade_drivers.errors import DeviceError
from tetrafade_drivers.lines import LineBuffer
from tetrafade_drivers.terminal import pei
from tetrafade_drivers.terminal.masking import Masker
from tetrafade_drivers.terminal.poller import Poller
from tetrafade_drivers.terminal.profile import STANDARD, load_profile
from tetrafade_drivers.terminal.virtual import CALL, MESSAGE, VirtualRadio
from tetrafade_drivers.virtual import FAULTS, Trouble

CONVERSATION = (
    b"AT+CSQ?\r\r\n+CSQ: 26,99\r\n" + MESSAGE + b"\r\nOK\r\n"
    b"\r\n+GCLI: 2\r\n1234,3d2a,26,43\r\n"
    + MESSAGE
    + b"1235,3600,99,-2,x\r\n\r\nOK\r\n"
    + CALL
    + b"\r\n+CME ERROR: 42\r\n"
)
cuts = st.lists(st.integers(0, len(CONVERSATION)), max_size=30).map(sorted)


def in_pieces(data, cuts):
    return [data[a:b] for a, b in zip([0, *cuts], [*cuts, len(data)], strict=True)]


def parse(*pieces, profile=STANDARD):
    lines, parser = LineBuffer(), pei.PeiParser(profile)
    return [e for piece in pieces for line in lines.feed(piece) for e in parser.parse_line(line)]


@given(cuts)
def test_replies_split_anywhere_with_echo_and_unsolicited_lines(cuts):
    assert [e for e in parse(*in_pieces(CONVERSATION, cuts)) if e != pei.Unsolicited()] == [
        pei.Level(-61),
        pei.Done(),
        pei.CellList((pei.Neighbour("1234", "3d2a", -61), pei.Neighbour("1235", "3600", None))),
        pei.Done(),
        pei.Done("busy signalling (error 42)", 42),
    ]


@pytest.mark.parametrize(
    ("line", "event"),
    [
        ("+CSQ: 99,99", pei.Level(None)),
        ("+CSQ: 0,99", pei.Level(-113, clipped=True)),
        ("+CSQ:31, 0", pei.Level(-51, clipped=True)),
        ("+CSQ: 45,99", pei.Unknown("+CSQ: 45,99", off_scale=True)),
        ("+CSQ: 012,000", pei.Level(-89)),
        ("+CSQ: 099,099", pei.Level(None)),
        ("+CSQ: 2699,99", pei.Unknown("+CSQ: 2699,99")),
        ("+CREG: 1,1234,90100001", pei.Serving("1234")),
        ("+CREG: 5,3,90100001", pei.Serving("3")),
        ("+CREG: 2,1,1234,90100001", pei.Serving("1234")),
        ("+CREG: 2", pei.Serving(None)),
        ("+CREG: 0,,", pei.Serving(None)),
        ("+GPSPOS: 12:34:56,N: 45_30.0000,E: 005_15.0000,7", pei.Position(45296, 45.5, 5.25)),
        ("+GPSPOS: 12:34:56,S: 45_30.0000,W: 005_15.0000,7", pei.Position(45296, -45.5, -5.25)),
        ("+GPSPOS: 12:34:56,31N,675753,5040860,7", pei.Position(45296, 5040860, 675753, 31)),
        ("+GPSPOS: 12:34:56,N: 45_30.0000,E: 005_15.0000,0", pei.Position(45296, None, None)),
        ("+GMI: MOTOROLA", pei.Identity("maker", "MOTOROLA")),
        ("+CME ERROR: 50", pei.Done("no GPS service (error 50)", 50)),
        ("+CME ERROR: 123", pei.Done("the maker's own error (error 123)", 123)),
        ("+CME ERROR: SIM busy", pei.Done("SIM busy")),
    ],
)
def test_lines(line, event):
    assert parse(f"\r\n{line}\r\n".encode()) == [event]


@given(cuts)
def test_masking_hides_identities_and_text_however_they_are_split(cuts):
    masker = Masker()
    masked = b"".join(map(masker.feed, in_pieces(CONVERSATION, cuts)))
    assert not any(secret in masked for secret in (b"7654321", b"1002", b"2001", b"54455354"))
    assert (len(masked), parse(masked)) == (len(CONVERSATION), parse(CONVERSATION))


def converse(radio, duration_s, rate_hz=20, profile=STANDARD):
    """The poller and a virtual radio on a make-believe clock. Gives what was sent and heard."""
    poller, lines, parser = (
        Poller(profile, rate_hz, wants_position=True),
        LineBuffer(),
        pei.PeiParser(profile),
    )
    now_s, coming, sent, heard = 0.0, [], [], []
    while now_s < duration_s:
        while coming and coming[0][0] <= now_s:
            for line in lines.feed(coming.pop(0)[1]):
                for event in parser.parse_line(line):
                    poller.hear(event, now_s)
                    heard.append((now_s, sent[-1][1], event))
        poller.overdue(now_s)
        if command := poller.due(now_s):
            sent.append((now_s, command.strip().decode()))
            coming += radio.receive(command, now_s)
        now_s = max(min([poller.wake_s, *(when_s for when_s, _ in coming[:1])]), now_s) + 1e-4
    return sent, heard


def radio(*faults, maker="MOTOROLA"):
    return VirtualRadio(Counting(), Trouble(faults), maker)


@pytest.mark.parametrize("faults", [(), tuple(FAULTS), *((fault,) for fault in FAULTS)])
def test_only_queries_and_echo_off_are_ever_sent(faults):
    harmless = {
        "AT",
        "ATE0",
        "AT+GMI?",
        "AT+GMM?",
        "AT+GMR?",
        "AT+CSQ?",
        "AT+CSQ",
        "AT+CREG?",
        "AT+GCLI?",
        "AT+GPSPOS?",
    }
    sent, heard = converse(radio(*faults), 60)
    assert {command for _, command in sent} <= harmless
    assert sum(isinstance(event, pei.Level) for *_, event in heard) > 900


def test_another_make_is_not_asked_motorolas_questions():
    assert not any("+G" in command for _, command in converse(radio(maker="SEPURA"), 20)[0][5:])


def test_the_schedule_does_not_drift():
    polls_s = [time_s for time_s, command in converse(radio(), 600)[0] if command == "AT+CSQ?"]
    assert len(polls_s) == 12_000
    assert polls_s[-1] - polls_s[0] == pytest.approx(11_999 / 20, abs=1e-3)


def test_a_slow_query_takes_a_twentieth_of_the_time_at_most():
    sent = [command for _, command in converse(radio("slow-list"), 200, 100)[0]]
    assert sent.count("AT+CSQ?") >= 0.95 * 200 * 100 - 20
    assert sent.count("AT+GCLI?") == 20


def test_a_late_reply_is_never_credited_to_the_next_query():
    levels = [
        (asked, time_s)
        for time_s, asked, event in converse(radio("late"), 20)[1]
        if isinstance(event, pei.Level)
    ]
    assert [round(time_s, 1) for asked, time_s in levels if asked != "AT+CSQ?"] == [11.6]
    assert levels[-1][1] > 19.9


def test_a_silent_radio_is_only_ever_sent_at():
    sent, _ = converse(SimpleNamespace(receive=lambda data, now_s: []), 10)
    assert [command for _, command in sent] == ["AT"] * 20


PROFILE = """query = "AT+RSSI?"
reply = '\\+RSSI: (?P<level>-?\\d+)'
scale_db = 0.5
offset_db = -130
no_service = 255
"""


def test_a_profile_describes_another_make(tmp_path):
    (tmp_path / "other.toml").write_text(PROFILE)
    profile = load_profile(tmp_path / "other.toml")
    assert parse(b"+RSSI: 101\r+RSSI: 255\r", profile=profile) == [
        pei.Level(-79.5),
        pei.Level(None),
    ]
    assert "AT+RSSI?" in {command for _, command in converse(radio(), 2, profile=profile)[0]}


@pytest.mark.parametrize(
    "query",
    ["ATZ", "AT&F", "AT+CTOM=1", "AT+CUTXC", "AT+CSQ?;Z", "AT+CSQ?\\rATZ", "AT+CSQ?\\n", "ATD1?"],
)
def test_a_profile_cannot_send_anything_but_a_query(tmp_path, query):
    (tmp_path / "bad.toml").write_text(PROFILE.replace("AT+RSSI?", query))
    with pytest.raises(DeviceError, match="might alter the radio"):
        load_profile(tmp_path / "bad.toml")


@pytest.mark.parametrize("size", [1, 2, 5, 17, 1000])
def test_the_identities_in_an_ati_reply_are_masked(size):
    clear = b"ATI\r\r\nModel: MTP3550\r\n+GMI: DIE PARTEI DER FUNKER UND FAHRER\r\n"
    reply = clear + b"TEI: 000148\r\nITSI=262-7-1234\r\nOwn GTSI 99, 98\r\n\r\nOK\r\n"
    masked = b"".join(map(Masker().feed, in_pieces(reply, range(size, len(reply), size))))
    assert masked == clear + b"TEI: ######\r\nITSI=##########\r\nOwn GTSI ##, ##\r\n\r\nOK\r\n"
