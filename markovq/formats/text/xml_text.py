"""A file's text as XML, streamed so that limits hold while reading and a fault has its line."""

from __future__ import annotations

from typing import NoReturn
from xml.parsers import expat

from markovq.formats.files.file import File


class XmlReader:
    """Calls `start` and `end` for each element. No entity is ever declared, or so expanded."""

    def __init__(self, file: File) -> None:
        self.file, self.parser = file, expat.ParserCreate("utf-8")
        self._content = file.utf8.lstrip()  # Nothing may precede an XML declaration.
        self._skipped = file.utf8.count(b"\n", 0, len(file.utf8) - len(self._content))

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def parse(self) -> None:
        parser = self.parser
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.EntityDeclHandler = lambda *_: self.refuse("XML entities are not read. Remove it.")
        try:
            parser.Parse(self._content, True)
        except expat.ExpatError as error:
            raise self.file.error(
                f"This is not valid XML ({expat.ErrorString(error.code)}). "
                "It is damaged or cut short.",
                error.lineno + self._skipped,
            ) from None

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self._skipped

    def refuse(self, message: str) -> NoReturn:
        raise self.file.error(message, self.line)
