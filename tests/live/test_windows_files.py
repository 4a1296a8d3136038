"""Windows's rules for files. They are the real ones there, and are imitated elsewhere."""

import json
import os
import shutil
import sqlite3
import sys
import threading
from contextlib import closing, contextmanager
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from tetrafade import DataError
from tetrafade.formats.mbtiles import read_only_uri
from tetrafade.live.recording._iq_keeper import IqKeeper
from tetrafade.project.file import write_whole
from tetrafade.report.output import staged
from tetrafade.simulate.rig import wait_until
from tetrafade_drivers import system
from tetrafade_drivers.sdr.receiver import Tuning


@pytest.fixture
def holding(monkeypatch):
    """Keeps a file open, as a scanner or a spreadsheet does, so that it cannot be moved."""
    held = set()

    def refusing(call):
        def refuse(*paths):
            if held & {Path(path).resolve() for path in paths}:
                raise PermissionError(13, "Access is denied")
            return call(*paths)

        return refuse

    @contextmanager
    def hold(path):
        with path.open("rb"):
            held.add(path.resolve())
            try:
                yield
            finally:
                held.clear()

    monkeypatch.setattr(system, "_HELD_S", 0.5)
    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    return hold


def scan(holding, path):
    hold = holding(path)
    hold.__enter__()
    threading.Timer(0.1, hold.__exit__, [None] * 3).start()


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write_report(folder, text, then=lambda scratch: None):
    with staged(folder, []) as scratch:
        for name in "abc":
            (scratch / name).write_text(text)
        then(scratch)


@pytest.mark.parametrize("which", ["old", "new"])
def test_a_report_waits_for_a_scanner(tmp_path, holding, which):
    write_report(tmp_path, "old")
    write_report(
        tmp_path, "new", lambda s: scan(holding, (s if which == "new" else tmp_path) / "b")
    )
    assert contents(tmp_path) == dict.fromkeys("abc", "new")


@pytest.mark.parametrize("name", "abc")
def test_a_spreadsheet_that_stays_open_leaves_the_earlier_report_whole(tmp_path, holding, name):
    write_report(tmp_path, "old")
    with holding(tmp_path / name), pytest.raises(DataError, match="Nothing was changed"):
        write_report(tmp_path, "new")
    assert contents(tmp_path) == dict.fromkeys("abc", "old")


def test_earlier_files_that_cannot_be_put_back_are_kept(tmp_path, monkeypatch):
    def failing(source, target):
        if source.name == "c" or source.parent.name.endswith("earlier"):
            raise OSError(5, "the share has gone")
        return os.replace(source, target)  # noqa: PTH105

    write_report(tmp_path, "old")
    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(DataError, match="mixes two runs") as caught:
        write_report(tmp_path, "new")
    kept = Path(str(caught.value).rpartition(" are in ")[2].removesuffix("."))
    assert contents(kept) == dict.fromkeys("ab", "old")


def test_a_projects_file_waits_for_a_scanner(tmp_path, holding):
    write_whole(tmp_path / "a", b"old")
    scan(holding, tmp_path / "a")
    write_whole(tmp_path / "a", b"new")
    assert contents(tmp_path) == {"a": "new"}


@pytest.fixture
def keeper(tmp_path, monkeypatch):
    """Keeps IQ under a bare name. Windows measures the free space of folders only."""

    def usage(path):
        os.listdir(path)  # noqa: PTH208
        return SimpleNamespace(free=1 << 40)

    monkeypatch.chdir(tmp_path)
    if sys.platform != "win32":
        monkeypatch.setattr(shutil, "disk_usage", usage)
    sink = SimpleNamespace(now_s=float, said=[], add=lambda _, data: sink.said.append(data))
    return IqKeeper(Path("a.sigmf-data"), Tuning(390e6, 250e3, 30), sink), sink.said


def starts(path):
    return [each["core:sample_start"] for each in json.loads(path.read_text())["captures"]]


@pytest.mark.parametrize("to_the_end", [False, True])
def test_iq_is_kept_while_its_description_is_open_elsewhere(tmp_path, keeper, holding, to_the_end):
    (keeper, said), meta = keeper, tmp_path / "a.sigmf-meta"
    keeper.add(bytes(20_000), 1)
    wait_until(lambda: meta.exists() or said)
    with holding(meta):
        keeper.cut()
        keeper.add(bytes(40_000), 5)
        wait_until(lambda: keeper._written_bytes == 60_000 or said)
        if to_the_end:
            keeper.close()
    if not to_the_end:
        keeper.close()
    assert (tmp_path / "a.sigmf-data").stat().st_size == 60_000
    assert starts(meta.with_suffix(".sigmf-meta-new") if to_the_end else meta) == [0, 10_000]
    assert [b"put a.sigmf-meta-new in its place" in each for each in said] == [True] * to_the_end


@pytest.mark.parametrize(
    ("path", "place"),
    [
        (r"\\server\maps\town #1.mbtiles", "//server/maps/town%20%231.mbtiles"),
        (r"\\?\UNC\server\maps\a.mbtiles", "//server/maps/a.mbtiles"),
        (r"\\?\C:\a.mbtiles", "/C:/a.mbtiles"),
        (r"C:\Köln\a.mbtiles", "/C:/K%C3%B6ln/a.mbtiles"),
    ],
)
def test_a_basemaps_address_names_no_host(path, place):
    assert read_only_uri(PureWindowsPath(path)) == f"file://{place}?mode=ro&immutable=1"


@pytest.mark.skipif(sys.platform == "win32", reason="takes //folder for a share")
def test_sqlite_opens_an_address_of_a_shares_form(tmp_path):
    with closing(sqlite3.connect(tmp_path / "a #1")) as database:
        database.execute("create table tiles (x)")
    address = read_only_uri(PureWindowsPath(f"/{tmp_path}/a #1"))
    with closing(sqlite3.connect(address, uri=True)) as database:
        assert database.execute("select name from sqlite_master").fetchall() == [("tiles",)]
