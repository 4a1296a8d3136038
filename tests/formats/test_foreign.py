"""A file that is no table is not read as one."""

import pytest

import tetrafade
from synthetic import write_lines


def records(form="{kind},09:00:{k:02d},{fields}"):
    kinds = {"POS": "48.13{k:03d},11.57612,520", "MEAS": "7,2001,3600,-7{k}.5,4", "RATE": "4000"}
    return [
        form.format(kind=kind, k=k, fields=fields.format(k=k))
        for k in range(10)
        for kind, fields in kinds.items()
    ]


@pytest.mark.parametrize("columns", [{}, {"level": "4"}])
@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (['#PRODUCT,,,"NEMO HANDY","3"', *records()], "is a Nemo measurement file.*export"),
        (["#UM,1,B,10.5,3", "09:00:00.000 1b5342"], "is a SCOUT trace"),
        (records(), r"records of several kinds \(POS, MEAS, RATE\).*export"),
        (records("09:00:{k:02d},{kind},{fields}"), "records of several kinds"),
        (["# POS,time,lat,lon,height,x,y", *records()], "records of several kinds"),
    ],
)
def test_records_of_mixed_kinds_are_refused_by_name(tmp_path, lines, message, columns):
    with pytest.raises(tetrafade.DataError, match=message):
        tetrafade.read(write_lines(tmp_path / "log", lines), columns=columns)


def test_a_tools_own_binary_log_is_named(tmp_path):
    (tmp_path / "a.trp").write_bytes(b"PK\x03\x04\0\0")
    with pytest.raises(tetrafade.DataError, match=r"is a TEMS log.*export"):
        tetrafade.read(tmp_path / "a.trp")


def test_a_table_whose_rows_are_of_two_kinds_is_still_a_table(tmp_path):
    rows = [f"fix,{k},48.{k:05d},11.5" if k % 2 else f"level,{k},,,-7{k % 7}" for k in range(20)]
    assert len(tetrafade.read(write_lines(tmp_path / "t", ["kind,t,lat,lon,rssi", *rows]))) == 10
