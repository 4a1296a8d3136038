import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

os.environ["WAKEPY_FAKE_SUCCESS"] = "yes"  # no capture under test may talk to a desktop
os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each core runs tests of its own

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the recordings in ../shared/data are not here")
    return SHARED_DATA


@pytest.fixture(scope="session")
def cli():
    """Runs the real command. It must end with `status`, and never with a traceback."""

    def run(*arguments, status=0, **options):
        done = subprocess.run(
            [sys.executable, "-m", "tetrafade", *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=300,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        assert "itself failed" not in done.stderr, done.stderr
        assert done.returncode == status, done.stderr
        return done

    return run
