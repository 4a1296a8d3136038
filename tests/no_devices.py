"""Fixtures for tests that start captures."""

import pytest
from serial.tools import list_ports

from tetrafade.live.recording import _links


@pytest.fixture(autouse=True)
def plugged(monkeypatch):
    """The ports that USB lists. No test sees this computer's own."""
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: list(ports))
    return ports


@pytest.fixture
def hurried(monkeypatch):
    """Links within this process give up sooner."""
    for name, time_s in (("_DWELL_S", 0.8), ("_PATIENCE_S", 0.7), ("_SILENT_S", 0.8)):
        monkeypatch.setattr(_links, name, time_s)
