"""The worksheets of an xlsx file, as grids of text.

The sheets' XML is read here, and not by openpyxl's loader. That loader gives either a formula or
its result, hides merged cells, and issues warnings which can be silenced only for a whole process.
"""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel
from openpyxl.utils.escape import unescape

from markovq.errors import MarkovqError, suggestion
from markovq.formats.files.file import File, quoted, some
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.times.clocks import DAY, clock_text
from markovq.formats.tables.cells.typed_names import clean
from markovq.formats.tables.cells.typed_numbers import cell_of_float
from markovq.size_limits import check_limit

_MOST_ROWS = 2**20
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
"""The parts of a number format that do not scale the number."""

_TRUE = ("1", "true")
_COMPUTE = "Open the workbook in a spreadsheet program, recalculate it and save it."


def workbook_grids(file: File, sheet: str | None) -> list[Grid]:
    """Return the sheet of that name, or else every visible one."""
    try:
        book = _Workbook(file)
        if sheet is not None and sheet not in book.sheets:
            raise file.error(
                f"There is no sheet {quoted(sheet)}.{suggestion(sheet, book.sheets)} "
                f"The sheets are {some(book.sheets)}."
            )
        return [book.grid(name) for name in (book.visible if sheet is None else [sheet])]
    except MarkovqError:
        raise
    except Exception as error:  # whatever a damaged part provokes
        raise file.error(
            f"This is not a workbook that can be read ({quoted(error)}). "
            "Save it again as .xlsx, or as .csv."
        ) from None


class _Workbook:
    def __init__(self, file: File) -> None:
        self.file, self.archive = file, zipfile.ZipFile(io.BytesIO(file.data))
        main = next(part for kind, part in self._links("").values() if kind == "officeDocument")
        root, links = self._parsed(main), self._links(main)
        self.sheets: dict[str, str] = {}
        self.visible: list[str] = []
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            kind, part = links[next(v for key, v in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet":
                self.sheets[sheet.attrib["name"]] = part
                if sheet.get("state", "visible") == "visible":
                    self.visible.append(sheet.attrib["name"])
        settings = {key: value for child in root for key, value in child.items()}
        self.epoch = MAC_EPOCH if settings.get("date1904") in _TRUE else WINDOWS_EPOCH
        self.is_uncomputed = (
            settings.get("fullCalcOnLoad") in _TRUE or settings.get("calcOnSave", "1") not in _TRUE
        )
        parts = {kind: part for kind, part in links.values() if part in self.archive.NameToInfo}
        strings = self._elements(parts["sharedStrings"], "si") if "sharedStrings" in parts else ()
        self.strings = [_string(item) for item in strings]
        self.styles = _styles(self._parsed(parts["styles"])) if "styles" in parts else {}

    def _parsed(self, part: str) -> Element:
        return ElementTree.fromstring(self.archive.read(part))

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and the name of each part that `part` refers to, by its id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._parsed(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _elements(self, part: str, *tags: str) -> Iterator[Element]:
        """Yield the elements with these tags, and empty each after use."""
        with self.archive.open(part) as stream:
            for _, element in ElementTree.iterparse(stream):
                if element.tag.rpartition("}")[2] in tags:
                    yield element
                    element.clear()

    def grid(self, name: str) -> Grid:
        grid, number, count = Grid(self.file, sheet=name), 0, 0
        results: dict[tuple[int, int], str | None] = {}
        merged = []
        for element in self._elements(self.sheets[name], "row", "mergeCell"):
            space, _, tag = element.tag.rpartition("}")
            if tag == "mergeCell":
                merged.append(
                    [coordinate_to_tuple(end) for end in element.attrib["ref"].split(":")]
                )
                continue
            if (number := int(element.get("r", number + 1))) > _MOST_ROWS:
                raise self.file.error("A sheet has more rows than a workbook holds. It is damaged.")
            texts: list[str] = []
            for cell in element.iterfind(space + "}c"):
                column = coordinate_to_tuple(at)[1] if (at := cell.get("r")) else len(texts) + 1
                stored = cell.findtext(space + "}v")
                text = self._text(cell, stored)
                if cell.find(space + "}f") is not None:
                    is_missing = not stored and cell.get("t", "n") == "n"
                    results[number, column] = None if is_missing else stored or ""
                    text = "0" if is_missing else text
                texts += [""] * (column - len(texts))
                texts[column - 1] = text
            count += len(texts)
            check_limit("edges", count, f"At least {{}} cells are in {self.file.path}")
            grid.add(number, texts)
        self._check_formulas(grid, results)
        _fill_down(grid, merged)
        return grid

    def _text(self, cell: Element, stored: str | None) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(_string, cell.iterfind("{*}is")))
        if not stored:
            return ""
        if kind == "s":
            return self.strings[int(stored)]
        if kind != "n":
            return str(stored in _TRUE) if kind == "b" else stored
        value = int(stored) if stored.lstrip("-").isdigit() else float(stored)
        style = self.styles.get(cell.get("s", "0"))
        if style == "percent":
            return f"{Decimal(repr(value)).scaleb(2):f}%"  # as shown, so it is not divided again
        if style:
            with suppress(OverflowError, ValueError):
                # Under a format without a date, a small number is a span of time.
                if 0 <= value < {"span": 1e5, "clock": 1000}.get(style, 1):
                    return clock_text(round(value * DAY / 1000) * 1000)  # Excel has milliseconds.
                if style != "span":
                    return str(from_excel(value, self.epoch).isoformat())
            return "#VALUE!"
        return cell_of_float(value) if isinstance(value, float) else str(value)

    def _check_formulas(self, grid: Grid, results: dict[tuple[int, int], str | None]) -> None:
        """Programs that write formulas store no result, or 0 and a request to compute them."""
        missing = [at for at, stored in results.items() if stored is None]
        zeros = [at for at, stored in results.items() if stored == "0" and self.is_uncomputed]
        if not missing and not zeros:
            return
        number, column = (missing or zeros)[0]
        place = f"sheet {grid.sheet!r}, cell {get_column_letter(column)}{number}"
        if missing:
            grid.fault = self.file.error(f"This formula has no stored result. {_COMPUTE}", place)
        elif len(zeros) == len(results):
            message = "This formula was never computed: the 0 that is stored is a placeholder."
            grid.fault = self.file.error(f"{message} {_COMPUTE}", place)
        else:
            grid.doubt = (
                f"{self.file.at(place)}: the 0 that is stored for this formula may be a "
                f"placeholder. If so: {_COMPUTE}"
            )


def _string(item: Element) -> str:
    pieces = [*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")]
    return str(unescape("".join(piece.text or "" for piece in pieces)))


def _styles(root: Element) -> dict[str, str]:
    """Return the styles that show a number as a "date", a "clock", a "span" or a "percent"."""
    formats = dict(BUILTIN_FORMATS)
    for custom in root.iterfind("{*}numFmts/{*}numFmt"):
        formats[int(custom.attrib["numFmtId"])] = custom.get("formatCode", "")
    styles = {}
    for at, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        format = formats.get(int(style.get("numFmtId", 0)), "")
        if is_date_format(format):
            is_clock = ":" in format and not re.search("[dy]", _LITERAL.sub("", format).lower())
            span = "span" if is_timedelta_format(format) else None
            styles[str(at)] = span or ("clock" if is_clock else "date")
        elif "%" in _LITERAL.sub("", format):
            styles[str(at)] = "percent"
    return styles


def _fill_down(grid: Grid, merged: list[list[tuple[int, int]]]) -> None:
    """Repeat a cell that spans several rows in each of them, unless it is a title or a heading."""
    assert isinstance(grid.rows, list)
    header = next(
        (at for at, row in enumerate(grid.rows) if sum(map(bool, map(clean, row))) > 1), 0
    )
    for (top, left), *others in merged:
        bottom, right = others[0] if others else (top, left)
        first, end = bisect_left(grid.numbers, top), bisect_right(grid.numbers, bottom)
        if left == right and header < first < end and grid.numbers[first] == top:
            for row in range(first + 1, end):
                cells = [*grid.rows[row], *[""] * (left - len(grid.rows[row]))]
                cells[left - 1] = cells[left - 1] or grid.raw(first, left - 1)
                grid.rows[row] = cells
