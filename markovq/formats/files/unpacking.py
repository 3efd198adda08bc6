"""Opening files: gzip, xz, bzip2, zip and tar are recognized by their first bytes."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from markovq.errors import MarkovqError, suggestion
from markovq.formats.files.file import File, some
from markovq.formats.files.read_options import FORMAT_OF_SUFFIX
from markovq.size_limits import check_limit, current_limits

COMPRESSORS: dict[str, Any] = {".gz": gzip, ".xz": lzma, ".bz2": bz2}
_SIGNATURES = {b"\x1f\x8b": gzip, b"\xfd7zXZ\0": lzma} | {
    b"BZh%d1AY&SY" % level: bz2 for level in range(1, 10)
}
_PIECE = 2**22
_KEPT_UNMEASURED = 2**26
"""A stream longer than this is measured to its end before it is held in memory."""
_CHAIN_SUFFIXES = (
    *(*FORMAT_OF_SUFFIX, ".mtx", ".npy", ".npz", ".jsonl", ".xes"),
    *(".parquet", ".rds", ".rda", ".rdata", ".dta"),
)
_UMB = (
    "This is UMB, the Unified Markov Binary format of Storm and PRISM, which markovq does not "
    "read. Export the model from there as .drn or .tra, or convert this file with "
    "`stormpy.io.export_to_drn(stormpy.build_model_from_umb(FILE), 'out.drn')`."
)


def open_file(path: str | os.PathLike[str], encoding: str | None = None) -> File:
    """Return the file at `path`, unpacked; for an archive, the chain file in it."""
    place = Path(os.path.expanduser(path))
    try:
        _check_size(str(path), place.stat().st_size)
        with place.open("rb") as stream:
            # A pipe has no size to ask for, so it is measured as it is read.
            data = stream.read() if place.is_file() else b"".join(_pieces(str(path), stream))
    except FileNotFoundError:
        nearby = suggestion(place.name, _names_in(place.parent))
        raise MarkovqError(f"There is no file {path}.{nearby}") from None
    except (OSError, ValueError) as error:
        raise MarkovqError(
            f"Cannot read {path}: {getattr(error, 'strerror', None) or error}."
        ) from None

    def neighbours() -> dict[str, Callable[[], File]]:
        names = sorted(_names_in(place.parent), reverse=True)  # so a.lab wins over a.lab.gz
        return {bare(name): partial(open_file, place.with_name(name), encoding) for name in names}

    return _unpacked(File(str(path), bare(place.name), data, encoding, neighbours))


def bare(name: str) -> str:
    """Return a file's name without its compression suffix."""
    stem, suffix = os.path.splitext(name)
    return stem if suffix.lower() in COMPRESSORS else name


def is_npz(data: bytes) -> bool:
    """Whether these are the bytes of a zip archive that begins with one of NumPy's arrays."""
    name = data[30 : 30 + int.from_bytes(data[26:28], "little")]
    return data.startswith(b"PK\x03\x04") and name.endswith(b".npy") and b"/" not in name


def zip_members(file: File) -> dict[str, bytes]:
    """Return the content of each member of a zip archive that `open_file` has left packed."""
    with _archive_errors(file):
        zipped = zipfile.ZipFile(io.BytesIO(file.data))
    return {name: _whole(file, partial(zipped.open, name)) for name in zipped.namelist()}


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except OSError:
        return []


def _unpacked(file: File, depth: int = 0) -> File:
    if depth > 4:
        raise file.error("It is packed more than four times over. Unpack it first.")
    data = file.data
    for signature, module in _SIGNATURES.items():
        if data.startswith(signature):
            inner = _whole(file, lambda: module.open(io.BytesIO(data)))  # noqa: B023
            return _unpacked(replace(file, data=inner), depth + 1)
    if data.startswith(b"\x28\xb5\x2f\xfd"):
        raise file.error("It is compressed with Zstandard. Unpack it first, with `unzstd`.")
    members: dict[str, Callable[[], Any]]
    with _archive_errors(file):
        if data.startswith(b"PK\x03\x04"):
            zipped = zipfile.ZipFile(io.BytesIO(data))
            _check_size(file.path, sum(entry.file_size for entry in zipped.infolist()))
            if {"[Content_Types].xml", "mimetype"} & set(zipped.namelist()):
                return file  # a workbook
            if is_npz(data) and all(name.endswith(".npy") for name in zipped.namelist()):
                return file
            members = {n: partial(zipped.open, n) for n in zipped.namelist() if n[-1:] != "/"}
        elif data[257:263] in (b"ustar\0", b"ustar "):
            tar = tarfile.TarFile(fileobj=io.BytesIO(data))
            _check_size(file.path, sum(entry.size for entry in tar))
            members = {e.name: partial(tar.extractfile, e) for e in tar if e.isfile()}
        else:
            return file
    return _main_member(file, members, depth)


def _main_member(archive: File, members: Mapping[str, Callable[[], IO[bytes]]], depth: int) -> File:
    def opened(member: str) -> File:
        folder = PurePosixPath(member).parent
        beside = {_name(m): partial(opened, m) for m in names if PurePosixPath(m).parent == folder}
        data = _whole(archive, members[member])
        path = f"{archive.path} ({ascii(member)[1:-1]})"
        return _unpacked(
            File(path, _name(member), data, archive.encoding, lambda: beside), depth + 1
        )

    names = [member for member in members if not _name(member).startswith(".")]  # macOS adds these
    if {"index.json", "branch-to-target.bin"} <= set(map(_name, names)):
        raise archive.error(_UMB)
    chains = [m for m in names if os.path.splitext(_name(m))[1].lower() in _CHAIN_SUFFIXES]
    if len(candidates := chains or names) != 1:
        found = f"several files ({some(candidates)})" if candidates else "no file"
        raise archive.error(f"The archive holds {found}. Unpack it and name the one to read.")
    return opened(candidates[0])


def _name(member: str) -> str:
    return bare(PurePosixPath(member).name)


def _whole(file: File, opener: Callable[[], IO[bytes]]) -> bytes:
    kept, size = [], 0
    with _archive_errors(file):
        with opener() as stream:
            for piece in _pieces(file.path, stream):
                size += len(piece)
                if size <= _KEPT_UNMEASURED:
                    kept.append(piece)
        if size <= _KEPT_UNMEASURED:
            return b"".join(kept)
        kept.clear()
        with opener() as stream:
            return stream.read(size)


def _pieces(path: str, stream: IO[bytes]) -> Iterator[bytes]:
    size = 0
    while piece := stream.read(min(_PIECE, current_limits().file_bytes + 1)):
        size += len(piece)
        _check_size(path, size)
        yield piece


def _check_size(path: str, size: int) -> None:
    check_limit("file_bytes", size, f"At least {{}} bytes are in {path} when it is unpacked")


@contextmanager
def _archive_errors(file: File) -> Iterator[None]:
    try:
        yield
    except (
        *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
        *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
    ) as error:
        raise file.error(
            f"It cannot be unpacked ({error}). It is damaged or cut short; copy it again."
        ) from None
