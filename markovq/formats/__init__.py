"""Chain files, read and written: tables, JSON, GraphML and the formats of Storm and PRISM."""

from typing import TYPE_CHECKING

from markovq.lazy import lazy_exports

if TYPE_CHECKING:
    from markovq.formats.reading import read
    from markovq.formats.writing import write

__all__ = ["read", "write"]

if not TYPE_CHECKING:  # or a type checker would accept any name
    __getattr__, __dir__ = lazy_exports(__name__, {".reading": ["read"], ".writing": ["write"]})
