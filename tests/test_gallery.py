"""Run every script of the gallery, and check that the pages show what is drawn."""

import re
import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[1]
REDRAW = runpy.run_path(str(ROOT / "gallery" / "redraw.py"))
README = (ROOT / "gallery" / "README.md").read_text("utf-8")


def texts_in(picture):
    """A diagram's names and labels, which unlike its layout do not depend on library versions."""
    return sorted(text.text for text in ElementTree.parse(picture).iterfind(".//{*}text"))


@pytest.mark.parametrize("script", REDRAW["SCRIPTS"], ids=lambda script: script.stem)
def test_script(script, tmp_path):
    REDRAW["run_script"](script, tmp_path)
    picture = f"{script.stem}.svg"
    assert [path.name for path in tmp_path.iterdir()] == [picture]
    assert len(list(ElementTree.parse(tmp_path / picture).iter())) > 15
    assert f"({script.name})" in README
    assert f"(pictures/{picture})" in README
    committed = ROOT / "gallery" / "pictures" / picture
    assert committed.stat().st_size < 150_000
    assert "<image" not in committed.read_text("utf-8")  # some pages block embedded bitmaps
    assert texts_in(committed) == texts_in(tmp_path / picture), "Run gallery/redraw.py."


@pytest.mark.parametrize("path", REDRAW["PAGES"], ids=lambda path: path.name)
def test_the_manual_shows_the_pictures_that_its_examples_draw(path):
    page = path.read_text("utf-8")
    drawn = set(re.findall(r'"(\w+\.svg)"', page))
    assert drawn == set(re.findall(r"\(images/(\w+\.svg)\)", page))
    assert drawn <= {path.name for path in (ROOT / "docs" / "images").iterdir()}
