"""Opening a file: packing, encodings, limits and telling the format."""

import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import pytest

import markovq as mq
from markovq.formats.files import unpacking
from tests.formats.helpers import probabilities

TEXT = "from,to,probability\nCafé,Café,0.25\nCafé,Müller,0.75\n"
EXPECTED = {("Café", "Café"): 0.25, ("Café", "Müller"): 0.75}


def zipped(data, names=("chain.csv", "README", "__MACOSX/._chain.csv")):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return stream.getvalue()


def tarred(data):
    stream, entry = io.BytesIO(), tarfile.TarInfo("folder/chain.csv")
    entry.size = len(data)
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        archive.addfile(entry, io.BytesIO(data))
    return stream.getvalue()


PACKERS = [gzip.compress, lzma.compress, bz2.compress, zipped, tarred]


@pytest.mark.parametrize("pack", PACKERS)
def test_packing_is_known_by_content(saved, refusal, pack):
    packed = pack(TEXT.encode())
    assert probabilities(mq.read(saved(packed, "download"))) == EXPECTED
    assert "cut short" in refusal(packed[:-12], "download")


@pytest.mark.parametrize("pack", [gzip.compress, zipped, tarred])
def test_an_archive_past_the_limit_is_refused_before_it_is_held(saved, monkeypatch, pack):
    path = saved(pack(b"0" * 2**23), "large.gz")
    monkeypatch.setattr(unpacking, "_KEPT_UNMEASURED", 2**17)
    monkeypatch.setattr(unpacking, "_PIECE", 2**16)
    mq.read(saved(TEXT))  # imports take memory too
    tracemalloc.start()
    with mq.limits(file_bytes=2**22), pytest.raises(mq.TooLargeError, match="file_bytes"):
        mq.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def test_a_long_stream_is_read_after_it_is_measured(saved, monkeypatch):
    monkeypatch.setattr(unpacking, "_KEPT_UNMEASURED", 10)
    assert probabilities(mq.read(saved(gzip.compress(TEXT.encode())))) == EXPECTED


@pytest.mark.parametrize("name", ["c.csv", "c.xlsx", "c.json", "c.graphml", "c.drn", "c.tra"])
@pytest.mark.parametrize("limit", ["states", "edges", "file_bytes"])
def test_every_reader_keeps_the_limits(tmp_path, name, limit):
    mq.Chain.from_edges([(u, u + 1, 1) for u in range(9)]).write(tmp_path / name)
    with mq.limits(**{limit: 5}), pytest.raises(mq.TooLargeError, match=f"{limit}=N"):
        mq.read(tmp_path / name)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_needs_no_option(saved, encoding):
    assert probabilities(mq.read(saved(TEXT.encode(encoding)))) == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Müller", "cp1252"),
        ("Клиент ушёл", "cp1251"),
        ("客户已经流失", "gbk"),
        ("解約しました", "cp932"),
    ],
)
def test_a_code_page_is_guessed_aloud_or_named(saved, name, encoding):
    path = saved(f"from,to,p\nnew,{name},1\n".encode(encoding))
    with pytest.warns(mq.MarkovqWarning, match=f"read as {encoding}"):
        assert mq.read(path).states == ["new", name]
    assert mq.read(path, encoding=encoding).states == ["new", name]


def test_a_stray_byte_does_not_split_a_state_in_two(refusal):
    assert "line 4: The byte 0xE9" in refusal(TEXT.encode() + b"Caf\xe9,x,0\n")


@pytest.mark.parametrize("name", ["c.csv", "c.xlsx", "c.json", "c.graphml", "c.drn", "c.pexp"])
def test_the_format_is_told_without_a_suffix(tmp_path, name):
    chain = mq.Chain.from_edges([(0, 0, 0.25), (0, 1, 0.75)])
    chain.write(tmp_path / name)
    path = (tmp_path / name).rename(tmp_path / "export.txt")
    assert probabilities(mq.read(path)) == probabilities(chain)


@pytest.mark.parametrize(
    ("content", "name", "options", "message"),
    [
        (b"", "c.csv", {}, "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "c.png", {}, "neither text nor"),
        (b"\xd0\xcf\x11\xe0", "c.xls", {}, "Save it as .xlsx"),
        (b"dtmc\nmodule m", "c.pm", {}, "source code"),
        (b"0: 0", "c.lab", {}, "its .tra file is not beside it"),
        (zipped(b"1", ["a.csv", "b.csv"]), "c.zip", {}, "several files ('a.csv', 'b.csv')"),
        (TEXT, "c.csv", {"encoding": "zip"}, "no text encoding 'zip'"),
        (TEXT, "c.csv", {"layout": "edge"}, "Did you mean 'edges'"),
        (TEXT, "c.drn", {"transpose": True}, "only to tables"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_chain_is_named(refusal, content, name, options, message):
    assert message in refusal(content, name, **options)


def test_paths_that_cannot_be_read(saved, tmp_path):
    saved(TEXT, "funnel.csv")
    with pytest.raises(mq.MarkovqError, match=r"Did you mean 'funnel\.csv'"):
        mq.read(tmp_path / "funel.csv")
    with pytest.raises(mq.MarkovqError, match="directory"):
        mq.read(tmp_path)
    with pytest.raises(mq.MarkovqError, match="give a file's name"):
        mq.read(3)


def test_chinese_is_not_taken_for_japanese_of_half_width(saved):
    with pytest.warns(mq.MarkovqWarning, match="not UTF-8"):
        assert mq.read(saved("帆纯订奥,payé,1\n".encode("gbk"))).states == ["帆纯订奥", "payé"]
