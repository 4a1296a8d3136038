import io

import numpy as np
import pytest
from PIL import Image

from tetrafade import TetrafadeError
from tetrafade.formats.floor_plans import read_floors


def corner_marked(size=(80, 40)):
    """White, with a black top left quarter."""
    image = Image.new("RGB", size, "white")
    image.paste("black", (0, 0, size[0] // 2, size[1] // 2))
    return image


def quarters(floor):
    picture = Image.open(io.BytesIO(floor.plan.picture)).convert("L")
    return np.round(np.asarray(picture.resize((2, 2), Image.Resampling.BOX)) / 255, 1).tolist()


def test_a_photograph_is_turned_upright_and_loses_its_private_tags(tmp_path):
    tags = Image.Exif()
    tags[0x0112], tags[0x013B] = 6, "the artist"  # to be turned a quarter clockwise
    corner_marked().save(tmp_path / "wall.jpg", exif=tags)
    (floor,) = read_floors([tmp_path / "wall.jpg"])
    assert (floor.name, floor.plan.width_px, floor.plan.height_px) == ("wall", 40, 80)
    assert quarters(floor) == [[1, 0], [1, 1]]
    assert b"artist" not in floor.plan.picture


def test_clear_paper_is_white_and_deep_grey_stays_grey(tmp_path):
    clear = Image.new("RGBA", (80, 40))
    clear.paste("black", (0, 0, 40, 20))
    clear.save(tmp_path / "clear.png")
    Image.fromarray(np.full((40, 80), 32768, np.uint16)).save(tmp_path / "deep.png")
    floors = read_floors([tmp_path / "clear.png", tmp_path / "deep.png"])
    assert [quarters(floor) for floor in floors] == [[[0, 1], [1, 1]], [[0.5, 0.5]] * 2]


def test_a_large_plan_shrinks_but_keeps_its_own_pixels_for_the_scale(tmp_path):
    corner_marked((6000, 200)).save(tmp_path / "a=b#1.png")
    (floor,) = read_floors([tmp_path / "a=b#1.png"], [0.01])
    assert Image.open(io.BytesIO(floor.plan.picture)).size == (3000, 100)
    assert floor.plan.width_px * floor.metres_per_px == 60


def test_each_page_of_a_pdf_is_a_floor_or_one_is_chosen(tmp_path):
    pdf = tmp_path / "site.pdf"
    pages = [corner_marked((800, 80)), corner_marked((80, 800))]
    pages[0].save(pdf, append_images=pages[1:], save_all=True, resolution=144)
    assert [floor.name for floor in read_floors([pdf])] == ["site page 1", "site page 2"]
    (floor,) = read_floors([f"Cellar={pdf}#2"])
    assert (floor.name, floor.plan.width_px, floor.plan.height_px) == ("Cellar", 40, 400)
    assert quarters(floor) == [[0, 1], [1, 1]]
    with pytest.raises(TetrafadeError, match="has 2 pages"):
        read_floors([f"{pdf}#3"])


def test_what_is_no_plan_is_refused(tmp_path):
    corner_marked().save(good := tmp_path / "good.png")
    (tmp_path / "cut.png").write_bytes(good.read_bytes()[:70])
    (tmp_path / "bad.pdf").write_bytes(b"%PDF-1.7 and no more")
    (tmp_path / "plan.svg").write_text("<svg/>")
    for plans, scales, said in [
        (["cut.png"], [], "cut.png: is not a whole PNG"),
        (["plan.svg"], [], "is not a whole PNG, JPEG or PDF"),
        (["bad.pdf"], [], "damaged or needs a password"),
        (["absent.png"], [], "cannot be read"),
        (["."], [], "is not a file"),
        (["good.png#2"], [], "has no pages"),
        (["good.png"] * 2, [], "Two plans are called 'good'"),
        (["good.png"], [1, 2], "2 scales for 1 plans"),
        (["good.png"], [-1], "cannot be right"),
    ]:
        with pytest.raises(TetrafadeError, match=said):
            read_floors([tmp_path / name for name in plans], scales)
