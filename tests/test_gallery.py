"""Run every script of the gallery, and check that the pages show what is drawn."""

import re
import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[1]
REDRAW = runpy.run_path(str(ROOT / "gallery" / "redraw.py"))
README = (ROOT / "gallery" / "README.md").read_text("utf-8")


@pytest.mark.parametrize("script", REDRAW["SCRIPTS"], ids=lambda script: script.stem)
def test_script(script, tmp_path):
    REDRAW["run_script"](script, tmp_path)
    picture = f"{script.stem}.svg"
    assert [path.name for path in tmp_path.iterdir()] == [picture]
    assert len(list(ElementTree.parse(tmp_path / picture).iter())) > 15
    assert f"({script.name})" in README
    assert f"(pictures/{picture})" in README
    assert (ROOT / "gallery" / "pictures" / picture).stat().st_size < 150_000


def test_the_manual_shows_the_pictures_that_its_examples_draw():
    page = REDRAW["MANUAL"].read_text("utf-8")
    drawn = set(re.findall(r'"(\w+\.svg)"', page))
    assert drawn == set(re.findall(r"\(images/(\w+\.svg)\)", page))
    assert drawn <= {path.name for path in (ROOT / "docs" / "images").iterdir()}
