"""A file's bytes, its text, and errors that say where in it they arose."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from markovq.errors import MarkovqError
from markovq.formats.files.decoding import NotTextError, decode


class FileError(MarkovqError):
    """A fault in a file. The message starts with the file's name and the place."""


@dataclass
class File:
    """An unpacked file."""

    path: str
    """What messages call it."""
    name: str
    """Its name without a folder or a compression suffix."""
    data: bytes
    encoding: str | None = None
    neighbours: Callable[[], Mapping[str, Callable[[], File]]] = dict
    """Lists the files in the same folder or archive, each by name with a way to open it."""

    @property
    def suffix(self) -> str:
        return "." + self.name.rpartition(".")[2].lower()

    @cached_property
    def text(self) -> str:
        try:
            return decode(self.data, self.encoding, self.path)
        except NotTextError as error:
            raise self.error(*error.args) from None

    @cached_property
    def encoded(self) -> bytes:
        """The text as UTF-8. A plain file is not copied."""
        plain = self.encoding is None and self.data.isascii() and b"\0" not in self.data
        return self.data if plain else self.text.encode(errors="replace")

    @cached_property
    def utf8(self) -> bytes:
        """Likewise, with Unix line ends."""
        data = self.encoded
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data

    def error(self, message: str, place: int | str | None = None) -> FileError:
        """Return the error to raise. `place` is a line's number, or words such as "cell B2"."""
        return FileError(f"{self.at(place)}: {message}")

    def at(self, place: int | str | None = None) -> str:
        if place is None:
            return self.path
        return f"{self.path}, {place if isinstance(place, str) else f'line {place}'}"


def quoted(value: object) -> str:
    """Return a short, printable quotation of something found in a file."""
    try:
        text = repr(value.decode(errors="replace") if isinstance(value, bytes) else value)
    except RecursionError:
        text = reprlib.repr(value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def some(values: Iterable[object]) -> str:
    """Return a quotation of the first few values."""
    first = [quoted(value) for value in islice(values, 5)]
    return ", ".join(first[:4]) + (" and more" if len(first) > 4 else "")
