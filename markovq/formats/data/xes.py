"""XES, the event logs of process mining (IEEE 1849). Each trace is a path of its events.

The log becomes a table with the usual headings: an event's attributes under their keys, and those
of its trace after `case:`.
"""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from datetime import datetime

from markovq.chain.chain import Chain
from markovq.errors import suggestion, warn
from markovq.formats.files.file import File, quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.observed_paths import read_log
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.text.xml_text import XmlReader
from markovq.size_limits import check_limit

CASE, ACTIVITY, TIME = "case:concept:name", "concept:name", "time:timestamp"
LIFECYCLE = "lifecycle:transition"


def read_xes(file: File, options: Options) -> Chain:
    if options.layout not in (None, "log") or options.transpose:
        raise file.error("XES holds a log. Leave out layout and transpose.")
    roles = {"id": [CASE], "state": [ACTIVITY], "time": [TIME] if options.continuous else []}
    roles |= {role: list(names) for role, names in options.columns.items()}
    named = [name for names in roles.values() for name in names]
    log = _Log(file, list(dict.fromkeys([*named, LIFECYCLE])))
    log.parse()
    if not log.rows:
        raise file.error("This log has no trace with an event in it.")
    for name in named:
        if name not in log.keys:
            raise file.error(
                f"No event has the attribute {quoted(name)}.{suggestion(name, log.keys)} There are "
                f"{', '.join(map(quoted, list(log.keys)[:30]))}. Give them their roles, as in "
                "`--columns state=KEY,time=KEY`."
            )
    if log.backwards and not roles["time"] and "time" not in options.columns:
        warn(
            f"{file.at(log.backwards)}: this event is earlier than the one before it. Events are "
            f"taken as they are listed; to sort them, use {spelled('columns', {'time': [TIME]})}."
        )
    width = len(log.headings) - (LIFECYCLE not in log.keys)
    rows = [row[:width] for row in [tuple(log.headings), *log.rows]]
    grid = _EventGrid(file, ",", rows=list(rows), numbers=[1, *log.lines])
    return read_log(grid, roles, options)


class _EventGrid(Grid):
    def place(self, row: int, column: int | None = None) -> str:
        key = "" if column is None else f", attribute {quoted(self.cell(0, column))}"
        return f"line {self.numbers[row]}{key}"


class _Log(XmlReader):
    """A row for each event, with the attributes that are wanted. Nested ones are passed over."""

    def __init__(self, file: File, headings: Collection[str]) -> None:
        super().__init__(file)
        self.headings = headings
        self.rows: list[tuple[str, ...]] = []
        self.lines: list[int] = []
        self.keys: dict[str, None] = {CASE: None}
        self.backwards: int | None = None
        """The line of the first event that is out of the order of time."""
        self._open: list[str] = []
        self._trace: dict[str, str] = {}
        self._events: list[dict[str, str]] = []
        self._shared: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, parents = tag.rpartition(":")[2], self._open
        if parents == ["log", "trace", "event"]:
            self._keep(self._events[-1], attributes.get("key", ""), attributes)
        elif parents == ["log", "trace"] and tag == "event":
            self._events.append({})
            self.lines.append(self.line)
            if len(self.lines) % 1024 == 1:
                check_limit(
                    "edges", len(self.lines), f"At least {{}} events are in {self.file.path}"
                )
        elif parents == ["log", "trace"]:
            self._keep(self._trace, f"case:{attributes.get('key', '')}", attributes)
        elif len(parents) > 1000:
            self.refuse("The elements are nested too deep.")
        parents.append(tag)

    def _keep(self, values: dict[str, str], key: str, attributes: dict[str, str]) -> None:
        self.keys[key] = None
        value = attributes.get("value", "")
        if key == TIME:
            values[key] = value
        elif key in self.headings:
            values[key] = self._shared.setdefault(value, value)

    def end(self, tag: str) -> None:
        if self._open.pop() != "trace" or self._open != ["log"]:
            return
        # Traces are separate paths, even without a name or under the same one.
        self._trace[CASE] = str(len(self.rows))
        self._check_order()
        for event in self._events:
            cells = event | self._trace
            self.rows.append(tuple(cells.get(heading, "") for heading in self.headings))
        self._trace, self._events = {}, []

    def _check_order(self) -> None:
        with suppress(KeyError, TypeError, ValueError):  # Without times, only the listing counts.
            times = [datetime.fromisoformat(event[TIME]) for event in self._events]
            for at in range(1, len(times)):
                if times[at] < times[at - 1]:
                    self.backwards = self.backwards or self.lines[len(self.rows) + at]
