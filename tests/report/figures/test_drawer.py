import pytest
from PIL import Image

import tetrafade
from tetrafade._types import no_progress
from tetrafade.report.figures import drawer
from tetrafade.report.figures.plot_specs import plots
from tetrafade.simulate.logs import write_ring_road_log


@pytest.mark.slow
def test_figures_are_the_same_from_the_second_process_and_if_it_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(drawer.os, "cpu_count", lambda: 2)
    write_ring_road_log(log := tmp_path / "drive.log", 60)
    panels = plots(tetrafade.analyze(tetrafade.read(log)))["lcr"]
    for name in ("apart", "here"):
        with drawer.started() as process:
            if name == "here":
                process.kill()
            sheet = drawer.Sheet(panels, "Straße", tmp_path / name, ["png"])
            with drawer.drawing([sheet], process, no_progress):
                pass
            assert (process.returncode == 0) == (name == "apart")
    assert (tmp_path / "apart.png").read_bytes() == (tmp_path / "here.png").read_bytes()
    with Image.open(tmp_path / "apart.png") as picture:
        assert picture.getpixel((0, 0)) == (255, 255, 255)
        assert (picture.info["Description"], round(picture.info["dpi"][0])) == ("Straße", 300)
