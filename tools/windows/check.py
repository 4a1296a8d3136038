"""Runs the Windows download under Wine, from a folder with spaces and accents, as a user would.

Usage: python tools/windows/check.py FOLDER [ZIP]

FOLDER is the one that wine.sh set up. Without ZIP, the folder that it built is checked. The
devices are simulated on the Linux side, and Linux's tetrafade reads what Windows's wrote.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.cookiejar import CookieJar
from pathlib import Path
from typing import Any
from urllib import request

import numpy as np

import tetrafade
from tetrafade.simulate.rig import SPEED_MPS, Rig, SdrRig, missing

HERE = Path(__file__).resolve().parent
_PATIENCE_S = 400
_SAME = 1e-6  # the two C libraries round differently, and a fit stops a little elsewhere


class Download:
    def __init__(self, wine_folder: Path, folder: Path) -> None:
        self.wine_folder, self.folder = wine_folder, folder

    @contextmanager
    def started(self, *words: object) -> Iterator[subprocess.Popen[str]]:
        program = [HERE / "wine.sh", self.wine_folder, "exec", self.folder / "tetrafade.exe"]
        with subprocess.Popen(
            [*program, *map(str, words)],
            cwd=self.folder,
            env={**os.environ, "BROWSER": "cmd /c echo browser %s"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
        ) as process:
            try:
                yield process
            finally:
                process.kill()

    def run(self, *words: object) -> str:
        with self.started(*words) as process:
            out, err = process.communicate(timeout=_PATIENCE_S)
        assert process.returncode == 0, err
        return out

    def com_ports(self, rig: Rig) -> list[str]:
        """Gives the rig's devices COM numbers. Wine keeps the low ones for the host's ports."""
        shutil.copy(
            HERE / "wine_gaps.py", self.folder / "python/Lib/site-packages/sitecustomize.py"
        )
        words = []
        for number, (role, name) in enumerate(rig.ports.items(), 41):
            link = self.wine_folder / f"prefix/dosdevices/com{number}"
            link.unlink(missing_ok=True)
            link.symlink_to(name)
            words += [f"--{role}", f"COM{number}"]
        return [*words, "--freq", "390MHz"]


def differences(ours: Any, theirs: Any, place: str = "") -> Iterator[str]:
    if isinstance(ours, dict) and isinstance(theirs, dict) and ours.keys() == theirs.keys():
        for key in ours:
            yield from differences(ours[key], theirs[key], f"{place}.{key}")
    elif isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for index, pair in enumerate(zip(ours, theirs, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif isinstance(ours, float) and isinstance(theirs, float):
        if not np.isclose(ours, theirs, _SAME, _SAME):
            yield f"{place}: {ours} on Linux, {theirs} on Windows"
    elif ours != (theirs.replace("\\", "/") if isinstance(theirs, str) else theirs):
        yield f"{place}: {ours!r:.200} on Linux, {theirs!r:.200} on Windows"


def demo_is_as_on_linux(download: Download, scratch: Path) -> None:
    words = ["demo", "--out", "démo 1"]
    command = [sys.executable, "-m", "tetrafade", *words]
    with subprocess.Popen(command, cwd=scratch, stdout=subprocess.DEVNULL) as linux:
        download.run(*words)
    assert linux.returncode == 0
    ours, theirs = scratch / words[-1], download.folder / words[-1]
    names = {path.relative_to(ours) for path in ours.rglob("*")}
    assert names == {path.relative_to(theirs) for path in theirs.rglob("*")}
    results = [name for name in names if name.suffix == ".json"]
    assert results
    found = [
        line
        for name in results
        for line in differences(*(json.loads((at / name).read_bytes()) for at in (ours, theirs)))
    ]
    assert not found, "\n".join([f"{len(found)} differences", *found[:30]])


def a_double_click_opens_the_app(download: Download, _: Path) -> None:
    with download.started() as process:
        assert process.stdout is not None
        address = process.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:"), process.communicate()[1]
        assert process.stdout.readline().split() == ["browser", address]
        cookies = request.HTTPCookieProcessor(CookieJar())
        with request.build_opener(request.ProxyHandler({}), cookies).open(
            address, None, 60
        ) as page:
            assert b"<title>tetrafade" in page.read()


def iq_is_kept_beside_a_log_with_a_bare_name(download: Download, scratch: Path) -> None:
    with SdrRig(scratch) as rig:
        words = rig.arguments()[:-2]
        download.run(*words, "--iq-rate", "250k", "--gain", 36, "--keep-iq", "--duration", 6)
    (samples,) = download.folder.glob("drive-*.sigmf-data")
    assert samples.stat().st_size > 3 * 2 * 250e3
    for path in (samples.with_suffix(".log"), samples.with_suffix(".sigmf-meta")):
        assert len(tetrafade.read(path, freq_hz=390e6)) > 500


def a_capture_over_com_ports_loses_no_level(download: Download, scratch: Path) -> None:
    with Rig(scratch, ["split", "unsolicited"]) as rig:
        words = [*download.com_ports(rig), "--duration", 6, "--out", "trajet été.log", "--json"]
        result = json.loads(download.run("capture", *words))
    drive = tetrafade.read(download.folder / "trajet été.log")
    assert (len(drive) > 30, missing(drive), result["synthetic"]) == (True, 0, True)
    assert abs(np.nanmedian(drive.speed_mps) / SPEED_MPS - 1) < 0.02


def a_kill_loses_a_second_at_most(download: Download, scratch: Path) -> None:
    with Rig(scratch) as rig:
        words = [*download.com_ports(rig), "--rate", 50, "--out", "killed.log"]
        with download.started("capture", *words) as process:
            rig.wait_for_levels(150)
            before_s = time.perf_counter() - rig.start_s - 1
            process.kill()
            process.communicate(timeout=60)  # the pipes close once Python has gone too
    drive = tetrafade.read(download.folder / "killed.log")
    assert len(drive) >= sum(time_s < before_s for time_s in rig.world.asked_s) > 0
    assert missing(drive) == 0
    assert b"!! end" not in (download.folder / "killed.log").read_bytes()


# Those before the first COM port run the download exactly as it unpacks.
CHECKS = (
    demo_is_as_on_linux,
    a_double_click_opens_the_app,
    iq_is_kept_beside_a_log_with_a_bare_name,
    a_capture_over_com_ports_loses_no_level,
    a_kill_loses_a_second_at_most,
)


def main(wine_folder: Path, archive: str | None = None) -> None:
    with tempfile.TemporaryDirectory(dir=wine_folder) as scratch:
        folder = Path(scratch, "Mes données", "Köln 2", "tetrafade")
        if archive:
            shutil.unpack_archive(archive, folder.parent)
        else:
            shutil.copytree(wine_folder / "tetrafade", folder, copy_function=os.link)
        for check in CHECKS:
            start_s = time.monotonic()
            check(Download(wine_folder, folder), Path(tempfile.mkdtemp(dir=scratch)))
            name = check.__name__.replace("_", " ")
            print(f"ok: {name} ({time.monotonic() - start_s:.0f} s)", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), *sys.argv[2:])
