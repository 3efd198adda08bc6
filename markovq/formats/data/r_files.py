"""The files of R's `saveRDS` and `save`: data frames, matrices, and paths as vectors.

The library rdata parses the file, and runs nothing in it. Only the object that is wanted is then
turned into cells, so a workspace may also hold functions and fitted models.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from markovq.chain.chain import Chain
from markovq.formats.data.libraries import through_a_library
from markovq.formats.data.parts import chosen_part
from markovq.formats.files.file import File
from markovq.formats.files.read_options import Options
from markovq.formats.observed_paths import chain_of_paths
from markovq.formats.tables.cells.coded import Coded
from markovq.formats.tables.cells.data_frame import coded_array, coded_values, column_grid
from markovq.formats.tables.cells.grid import Grid, check_width
from markovq.formats.tables.headings import role_of
from markovq.formats.tables.reader import read_grid
from markovq.size_limits import check_limit

_VECTORS = ("LGL", "INT", "REAL", "STR")
_LATIN_1 = 1 << 2
_IN_A_DAY = {"secs": 86_400, "mins": 1440, "hours": 24, "days": 1, "weeks": 1 / 7}


def read_r(file: File, options: Options) -> Chain:
    with through_a_library(file, "an R data file"):
        root = _Object(_parsed(file), file.encoding)
        found = dict(_candidates(root, ""))
        tables = {name: part for name, part in found.items() if part.is_table}
        if not found:
            raise file.error("It holds no data frame, matrix or vector of states. Save one.")
        part = found[chosen_part(file, found if options.sheet else tables or found, options)]
        if part.is_table:
            grid = _frame(file, part) if "data.frame" in part.classes else _matrix(file, part)
        else:
            paths = [_cells(path) for path in (part.items if part.kind == "VEC" else [part])]
    if part.is_table:
        return read_grid(grid, options)
    return chain_of_paths(file, Coded.joined(paths), [len(path.codes) for path in paths], options)


def _parsed(file: File) -> Any:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    numbers = 0

    def counted(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """R stores 1:n in a few bytes, whatever n is."""

        def expanded(state: Any) -> Any:
            nonlocal numbers
            numbers += max(state.value[0], 0)
            check_limit("edges", numbers, f"At least {{}} numbers are in {file.path}")
            return expand(state)

        return expanded

    forms = {k: counted(v) if b"compact" in k else v for k, v in DEFAULT_ALTREP_MAP.items()}
    extension = ".rda" if file.data.startswith(b"RD") else ".rds"
    return parse_data(file.data, altrep_constructor_dict=forms, extension=extension).object


@dataclass
class _Object:
    """A value of R, as rdata has parsed it."""

    parsed: Any
    encoding: str | None

    def _of(self, parsed: Any) -> _Object:
        return _Object(parsed.referenced_object or parsed, self.encoding)

    @property
    def kind(self) -> str:
        return str(self.parsed.info.type.name)

    def _pairs(self, link: Any) -> dict[str, _Object]:
        pairs: dict[str, _Object] = {}
        while link is not None and link.info.type.name == "LIST":
            name = self._text(self._of(link.tag).parsed.value) if link.tag else str(len(pairs) + 1)
            pairs[name], link = self._of(link.value[0]), link.value[1]
        return pairs

    @cached_property
    def attributes(self) -> dict[str, _Object]:
        return self._pairs(self.parsed.attributes)

    def _text(self, letters: Any) -> str:
        if letters.value is None:
            return ""
        try:
            return str(letters.value.decode("cp1252" if letters.info.gp & _LATIN_1 else "utf-8"))
        except UnicodeDecodeError:
            return str(letters.value.decode(self.encoding or "cp1252", "backslashreplace"))

    def texts(self) -> list[str]:
        return list(map(self._text, self.parsed.value)) if self.kind == "STR" else []

    def attribute(self, name: str) -> list[str]:
        return self.attributes[name].texts() if name in self.attributes else []

    @property
    def classes(self) -> list[str]:
        return self.attribute("class")

    @property
    def shape(self) -> list[int]:
        return list(self.attributes["dim"].parsed.value) if "dim" in self.attributes else []

    @property
    def items(self) -> list[_Object]:
        return list(map(self._of, self.parsed.value))

    @property
    def is_table(self) -> bool:
        return "data.frame" in self.classes or (self.kind in _VECTORS and len(self.shape) == 2)

    @property
    def is_vector(self) -> bool:
        return self.kind in _VECTORS and len(self.shape) < 2

    def members(self) -> dict[str, _Object]:
        """Return what a workspace, a list or an S4 object holds, by name."""
        if self.kind != "VEC":
            return self.attributes if self.kind == "S4" else self._pairs(self.parsed)
        names = self.attribute("names") or [""] * len(self.items)
        return {names[at] or str(at + 1): item for at, item in enumerate(self.items)}


def _candidates(value: _Object, name: str) -> Iterator[tuple[str, _Object]]:
    """Yield each table, path and list of paths, under a name such as `fit$data`."""
    if value.is_table or (value.is_vector and len(value.parsed.value) > 1) or _are_paths(value):
        yield name, value
    else:
        for key, member in value.members().items():
            yield from _candidates(member, f"{name}${key}" if name else key)


def _are_paths(value: _Object) -> bool:
    """Whether a list has vectors of one kind, unlike `list(state=, time=)`."""
    items = value.items if value.kind == "VEC" and not value.classes else []
    if not items or not all(item.is_vector for item in items):
        return False
    if not value.attribute("names"):
        return True
    headings = [name for name in value.attribute("names") if role_of(name)]
    return not headings and len({item.kind for item in items}) == 1


def _cells(column: _Object) -> Coded:
    """Return a vector as R would print it."""
    if column.kind == "STR":
        return Coded.of(column.texts())
    if column.kind == "VEC":  # a path in each cell
        paths = (_cells(item) if item.is_vector else Coded.of([]) for item in column.items)
        return coded_values([[path.texts[at] for at in path.codes] for path in paths])
    values, classes = column.parsed.value, column.classes
    if "factor" in classes:
        return Coded.of(["", *column.attribute("levels")]).at(np.ma.filled(values, 0))
    if "integer64" in classes:
        return coded_array(np.ma.masked_equal(values.view(np.int64), -(2**63)))
    if {"Date", "POSIXct", "difftime"}.isdisjoint(classes):
        return coded_array(values)
    numbers: np.ndarray = np.ma.filled(np.ma.asarray(values, float), np.nan)
    if "difftime" in classes:
        return coded_array(numbers / _IN_A_DAY[column.attribute("units")[0]])
    is_known, seconds = np.isfinite(numbers), 86_400 if "Date" in classes else 1
    ticks = np.round(np.where(is_known, numbers, 0) * seconds * 1e6).astype(np.int64)
    return coded_array(np.where(is_known, ticks.astype("M8[us]"), np.datetime64("NaT", "us")))


def _frame(file: File, frame: _Object) -> Grid:
    headings, columns = frame.attribute("names"), list(map(_cells, frame.items))
    if "stslist" in frame.classes:  # TraMineR marks gaps and padding, and may weigh the paths.
        marks = frame.attribute("nr") + frame.attribute("void")
        columns = [Coded.of([t * (t not in marks) for t in c.texts]).at(c.codes) for c in columns]
        if "weights" in frame.attributes:
            headings, columns = (
                [*headings, "count"],
                [*columns, _cells(frame.attributes["weights"])],
            )
    names = frame.attribute("row.names")
    if not all(map(str.isdecimal, names)) or (names and set(names) <= set(headings)):
        headings, columns = ["", *headings], [Coded.of(names), *columns]
    if len(columns) != len(headings) or len({len(column.codes) for column in columns}) > 1:
        raise file.error("A column of the data frame is a table itself. Drop it, or flatten it.")
    return column_grid(file, headings, columns)


def _matrix(file: File, matrix: _Object) -> Grid:
    (height, width), cells = matrix.shape, _cells(matrix)
    check_width(file, width)
    if height * width != len(cells.codes) or not height:
        raise ValueError("a matrix does not have its shape")
    columns = [cells.at(np.arange(at * height, (at + 1) * height)) for at in range(width)]
    axes = matrix.attributes.get("dimnames")
    rows, headings = (axis.texts() for axis in axes.items) if axes else ([], [])
    if rows and (headings or height == width):
        return column_grid(file, ["", *(headings or rows)], [Coded.of(rows), *columns])
    return column_grid(file, headings or None, columns)
