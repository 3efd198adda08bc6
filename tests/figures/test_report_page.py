"""The page of ``--report``: self-contained, harmless, and whole in a browser."""

import base64
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

import markovq as mq
from markovq.figures.report_page import Picture, write_page
from tests.cli.running import json_of, output_of, refusal_of

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")
NAMES = ["<script>document.write('ran')</script>", "<b>bold</b> & co", "$x$", "A", "B", "lost"]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    matrix = np.vstack([np.full((5, 6), 1 / 6), np.eye(6)[-1]])
    mq.Chain.from_matrix(matrix, NAMES).write(folder / "<i>.json")
    output_of(["analyze", folder / "<i>.json", "--report", folder / "page.html"])
    return folder / "page.html"


def check_harmless(page):
    assert not page.tags & {"script", "b", "i", "link", "iframe", "object", "svg"}
    assert all(source.startswith("data:image/svg+xml;base64,") for source in page.sources)


def test_the_page_of_a_chain(analysis):
    page = Page(analysis.read_text("utf-8"))
    check_harmless(page)
    assert {*NAMES[:3], "The transition matrix", "The share of each state"} <= set(page.texts)
    assert len(page.sources) == 3
    for source in page.sources:
        assert ElementTree.fromstring(base64.b64decode(source.split(",")[1])).tag.endswith("svg")


@pytest.mark.skipif(BROWSER is None, reason="there is no Chromium")
def test_the_page_in_a_browser(analysis, tmp_path):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    files = {"user-data-dir": "profile", "screenshot": "page.png", "print-to-pdf": "page.pdf"}
    command = [BROWSER, *flags.split(), *(f"--{flag}={tmp_path / x}" for flag, x in files.items())]
    command += ["--window-size=900,2600", "--dump-dom", analysis.as_uri()]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=300)
    page = Page(shown.stdout.decode())
    check_harmless(page)
    assert NAMES[0] in page.texts and "ran" not in page.texts
    pixels = (255 * imread(tmp_path / "page.png")[..., :3]).round()
    for colour in ("08306b", "117733"):  # the heat map's darkest cell, and one of the shares
        assert (abs(pixels - list(bytes.fromhex(colour))).max(axis=2) <= 2).sum() > 500
    assert 1 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) <= 3


@pytest.mark.parametrize(
    ("flags", "picture"),
    [("--length-km 90", "The swap tree"), ("-p 0.5 --scheme dynamic", "The chain, after lumping")],
)
def test_the_page_of_a_repeater(flags, picture, tmp_path):
    path = tmp_path / "page.html"
    report = json_of(f"solve --segments 2 {flags} --werner 0.9 --report {path}")
    page = Page(path.read_text("utf-8"))
    check_harmless(page)
    assert {picture, "--werner", "Link quality", f"{report['mean']:.10g} steps"} <= set(page.texts)
    assert len(page.sources) == 3


def test_a_warning_reaches_the_reader_of_the_page(tmp_path):
    output_of(f"solve --segments 2 -p 0.5,0.4 --compare --report {tmp_path / 'page.html'}")
    assert "Warning: No approximation applies." in (tmp_path / "page.html").read_text("utf-8")


def test_a_bad_name_is_refused_before_the_work(tmp_path):
    assert ".html" in refusal_of(f"solve --segments 2 -p 0.5 --report {tmp_path / 'page.pdf'}")


def test_a_picture_that_cannot_be_made_leaves_its_reason(tmp_path):
    def refuse():
        raise mq.TooLargeError("It is <too> large.")

    write_page(tmp_path / "page.html", "Title", ["A line"], [Picture("Plot", refuse)])
    texts = Page((tmp_path / "page.html").read_text("utf-8")).texts
    assert {"A line", "This picture is left out. It is <too> large."} <= set(texts)
