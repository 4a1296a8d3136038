"""Input past a limit is refused in words, with less memory than holding it would take."""

import gzip
import os
import sys
import zipfile

import pytest

from synthetic import write_drive

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
GIB = 1 << 30


@pytest.fixture
def capped(cli):
    import resource

    def run(*arguments, status):
        # Each thread's stack and buffers count against the cap, so their number is fixed.
        threads = {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "2"}
        done = cli(
            *("analyze", *arguments, "--freq", 390),
            status=status,
            env={**os.environ, **threads},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (GIB, GIB)),
        )
        return " ".join(done.stderr.split())

    return run


def test_a_file_that_unpacks_past_the_limit(capped, tmp_path):
    megabyte = gzip.compress(b"1,-80.5\n" * (1 << 17))
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"t,rssi\n") + megabyte * 1025)
    assert "more than 1024 MiB" in capped(tmp_path / "a.gz", status=1)


def test_a_plain_file_past_the_limit(capped, tmp_path):
    os.truncate(write_drive(tmp_path / "a.csv", 8, 1000), 3 * GIB)
    assert "more than 1024 MiB" in capped(tmp_path / "a.csv", status=1)


def test_a_workbook_that_unpacks_past_the_limit(capped, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "<x/>")
        archive.infolist()[0].file_size = 2 * GIB
    assert "more than 1024 MiB" in capped(tmp_path / "a.xlsx", status=1)


def test_an_endless_line(capped, tmp_path):
    (tmp_path / "a.csv").write_bytes(b"t,rssi\n" + b"1," * 200_000)
    os.truncate(tmp_path / "a.csv", GIB - 1)
    assert "line 2 is over 100,000 bytes" in capped(tmp_path / "a.csv", status=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--levels=-100:100:1e-9"], "over 10,000 levels"),
        (["--step", 1e-5], "the limit for one file is 2,000,000"),
        (["--step", 0.01, "--levels=-40:10:0.01", "--per-window"], "20,000,000 per-window results"),
    ],
)
def test_too_many_levels_or_windows(capped, tmp_path, options, message):
    assert message in capped(write_drive(tmp_path / "a.csv", 1, 200), *options, status=2)
