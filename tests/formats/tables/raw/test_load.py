"""The ways in which a table is saved."""

import gzip

import h5py
import numpy as np
import polars as pl
import pytest
import xlsxwriter
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import tetrafade
from plain_table import (
    HEADER,
    LATS,
    LEVEL_DB,
    MOMENTS,
    ROWS,
    TIME_S,
    assert_is_the_drive,
    comma,
    text,
)
from synthetic import LON, START, read_log, write_lines
from tetrafade.formats.detect import read_recording
from tetrafade.formats.options import ReadOptions
from tetrafade.formats.source import Source
from tetrafade.formats.tables.raw import _clean_csv


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    assert_is_the_drive(tetrafade.read(write_lines(tmp_path / "t", text(), end, encoding)))


SPELLINGS = {
    "tabs": text("\t"),
    "bars": text("|"),
    "spaces": text("   "),
    "spaces and decimal commas": text("  ", comma),
    "semicolons and decimal commas": text(";", comma),
    "quoted decimal commas": text(",", lambda cell: f'"{comma(cell)}"'),
    "padded": text(" , "),
    "capitals": text(header=[name.upper() for name in HEADER]),
    "German": text(";", comma, ["Zeit", "Breite", "Länge", "Pegel [dBm]"]),
    "sep line": ["sep=;", *text(";")],
    "titles and footer": [
        "Drive test,,,",
        "Frequency,390,,",
        "",
        *text(),
        "",
        "Exported Measurements",
    ],
    "comment header": ["# logger 2.1", "# " + text()[0], *text()[1:]],
    "units row": ["Time,Lat,Lon,Pin", ",deg,deg,dBm", *text()[1:]],
    "empty rows": [line for row in text() for line in (row, ",,,")],
    "header again": [*text()[:50], text()[0], *text()[50:]],
    "trailing separator": [line + "," for line in text()],
    "full-width digits": [line.replace("-8", "-\uff18") for line in text()],
    "true minus and units": [
        text()[0],
        *(line.replace(",-", ",−") + " dBm" for line in text()[1:]),
    ],
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_ways_of_saving_a_table(tmp_path, name):
    assert_is_the_drive(tetrafade.read(write_lines(tmp_path / "t", SPELLINGS[name])))


def test_gzip_parquet_xlsx_and_matlab_are_known_by_content(tmp_path):
    (tmp_path / "a").write_bytes(gzip.compress("\n".join(text()).encode()))
    pl.DataFrame([MOMENTS, LATS, np.full(240, LON), LEVEL_DB], HEADER, orient="col").write_parquet(
        tmp_path / "b"
    )
    with xlsxwriter.Workbook(tmp_path / "c", {"default_date_format": "dd/mm/yy hh:mm:ss"}) as book:
        book.add_worksheet("About").write_row(0, 0, ["Made for", "a test", 1])
        sheet = book.add_worksheet("Drive")
        sheet.write(0, 0, "A title")
        sheet.write_row(2, 0, HEADER)
        for i, row in enumerate(zip(MOMENTS, LATS, [LON] * 240, LEVEL_DB, strict=True)):
            sheet.write_row(3 + i, 0, row)
    vectors = {
        "t": TIME_S,
        "run": {"lat": LATS, "lon": LATS * 0 + LON},
        "rssi": LEVEL_DB[:, None],
        "fs": 4,
    }
    savemat(tmp_path / "d", vectors, appendmat=False, do_compression=True)
    for name in "abcd":
        assert_is_the_drive(tetrafade.read(tmp_path / name))


def test_a_last_level_cut_short_is_not_read(tmp_path):
    (tmp_path / "t").write_text("\n".join(text())[:-3], encoding="utf-8")
    assert_array_equal(tetrafade.read(tmp_path / "t").level_db, LEVEL_DB[:-1])


def test_a_comma_that_could_be_either_mark_is_refused(tmp_path):
    path = write_lines(tmp_path / "t", ["distance\trssi", "1,250\t-80", "2,500\t-81", "3,750\t-85"])
    with pytest.raises(tetrafade.DataError, match="--decimal"):
        tetrafade.read(path)
    assert tetrafade.read(path, decimal="point").distance_m[0] == 1250
    assert tetrafade.read(path, decimal="comma").distance_m[0] == 1.25


@pytest.mark.parametrize(
    ("row", "lost"),
    [
        ("3000.25,9000.75,-80.5,007", 0),
        ("3000.25,9000.75,,007", 1),
        ("3000.25,9000.75,n/a,007", 1),
        ("3000.25,9000.75,-8", 1),
        ("3000.25,9000.75,-80.5,007,5", 1),
    ],
)
def test_a_large_table_is_read_alike_whether_or_not_it_is_flawless(tmp_path, row, lost):
    rows = [f"{k / 4},{k * 0.75},{-80.5 - k % 3},007" for k in range(16_000)]
    rows[12_001] = row
    drive = tetrafade.read(write_lines(tmp_path / "t", ["t,distance,rssi,cell", *rows], "\r\n"))
    assert (len(drive), set(drive.cell), drive.distance_m[-1]) == (
        16_000 - lost,
        {"007"},
        11_999.25,
    )
    assert set(drive.level_db) == {-80.5, -81.5, -82.5}
    assert read_log(drive).skipped.total() == lost


def test_one_stray_byte_does_not_change_the_code_page(tmp_path):
    (tmp_path / "t").write_bytes("t,rssi,cell\n1,-80,Köln-Süd\n2,-81,Köln-Süd\n".encode() + b"\xff")
    assert tetrafade.read(tmp_path / "t").cell[0] == "Köln-Süd"


def test_a_large_table_is_read_in_pieces_and_never_held_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(_clean_csv, "_PIECE_BYTES", 1 << 19)
    count = 10_000
    lines = [
        f"2026-03-14T09:{k // 6000:02d}:{k % 6000 / 100:05.2f}Z;{k / 4};-{70 + k % 5};{k // 3000};"
        for k in range(count)
    ]
    path = tmp_path / "t"
    path.write_text("\n".join(["time;distance;rssi;cell;x", *(line + "x" * 90 for line in lines)]))
    monkeypatch.delattr(Source, "read_bytes")
    readings = read_recording(path, ReadOptions()).readings
    assert_allclose(readings.time_s - START.timestamp(), np.arange(count) / 100, atol=1e-6)
    assert_array_equal(readings.distance_m, np.arange(count) / 4)
    assert_array_equal(readings.level_db, -70 - np.arange(count) % 5)
    assert_array_equal(readings.cells.codes, np.arange(count) // 3000)


@pytest.mark.parametrize(
    "pad",
    [
        lambda line: line + "\0",
        lambda line: line.ljust(256, "\0"),
        lambda line: ",".join(cell.ljust(32, "\0") for cell in line.split(",")),
        lambda line: "\0" * 4096 * ("09:00:30.000" in line) + line,
    ],
)
def test_nul_padding_loses_nothing(tmp_path, pad):
    assert_is_the_drive(tetrafade.read(write_lines(tmp_path / "t", map(pad, text()))))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_line_breaks_inside_quotes_lose_nothing(tmp_path, separator, place):
    remarks = ['"a\r\nremark"', '"one\ntwo, ""2""\n\nthree"', *['"a\nb"', "plain", ""] * 80]
    rows = [[*HEADER[:3], '"RSSI\n(dBm)"'], *ROWS]
    lines = [
        separator.join([*r[:place], x, *r[place:]]) for r, x in zip(rows, remarks, strict=False)
    ]
    assert_is_the_drive(tetrafade.read(write_lines(tmp_path / "t", lines)))


def test_stray_quotes_swallow_no_rows(tmp_path):
    remarks = ["remark", '"open', "x", 'pipe 5"', *["x"] * 240]
    lines = [f"{line},{remark}" for line, remark in zip(text(), remarks, strict=False)]
    assert_is_the_drive(tetrafade.read(write_lines(tmp_path / "t", lines)))


ENVELOPE = 10 ** (LEVEL_DB / 20) * np.exp(1j * np.arange(240))


def save_hdf5(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["h"] = np.rec.fromarrays([ENVELOPE.real, ENVELOPE.imag], names="real,imag")[None, :]
        file["t"] = TIME_S[None, :]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.mat", lambda path: savemat(path, {"series": np.column_stack([TIME_S, ENVELOPE])})),
        ("a.mat", lambda path: savemat(path, {"pathGains": ENVELOPE, "t": TIME_S, "fs": 4})),
        ("a.mat", save_hdf5),
        ("a.npy", lambda path: np.save(path, np.array([TIME_S, ENVELOPE]).T)),
        ("a.npy", lambda path: np.save(path, np.rec.fromarrays([TIME_S, ENVELOPE], names="t,z"))),
        ("a.npz", lambda path: np.savez_compressed(path, z=ENVELOPE, time=TIME_S, about="text")),
    ],
)
def test_a_complex_envelope_is_a_level_in_db(tmp_path, name, save):
    save(tmp_path / name)
    drive = tetrafade.read(tmp_path / name, speed_kmh=43.2)
    assert_is_the_drive(drive)
    assert "complex envelope, in dB)" in read_log(drive).columns["level"]


def test_numpy_arrays_of_levels_and_of_objects(tmp_path):
    np.save(tmp_path / "a.npy", LEVEL_DB.astype(">f8"))
    assert_is_the_drive(tetrafade.read(tmp_path / "a.npy", rate_hz=4, speed_kmh=43.2))
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(tetrafade.DataError, match="no numeric vector"):
        tetrafade.read(tmp_path / "a.npy")
    np.save(tmp_path / "a.npy", LEVEL_DB)
    (tmp_path / "a.npy").write_bytes(
        (tmp_path / "a.npy").read_bytes().replace(b"(240,), }" + b" " * 9, b"(240000000000,), }")
    )
    with pytest.raises(tetrafade.DataError, match="cannot be read as NumPy"):
        tetrafade.read(tmp_path / "a.npy")
