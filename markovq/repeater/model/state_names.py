"""State names: one digit per segment, as in the paper, such as ``0[11]1``.

A bracket, typeset as an overline, is one link over several segments. ``(2)`` after a link, a
superscript, is its age. ``{2}`` after a digit, a subscript, is a rule's mark, such as a pause.
Links that overlap stand in further rows, after a ``/``. Rules' labels follow.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from markovq.chain.typeset import Span, TypesetName
from markovq.repeater.model.state import Link, State


def state_name(
    state: State,
    segments: int,
    labels: Sequence[Callable[[State], str]] = (),
    marks: Sequence[Callable[[State, int], str]] = (),
) -> TypesetName:
    """Return the name of a state, with the additions of some rules' `label` and `mark`."""
    subscripts = {
        segment: text
        for segment in range(segments if marks else 0)
        if (text := ",".join(filter(None, [mark(state, segment) for mark in marks])))
    }
    first, *others = _rows(state.links)
    parts = _row(first, segments, subscripts)
    for row in others:
        parts += [TypesetName("/"), *_row(row, segments, {})]
    words = [label(state) for label in labels] + ["end" * (state.phase == "end")]
    return joined(parts + [TypesetName(f" {word}") for word in words if word])


def raw_name(state: State, segments: int) -> str:
    """Return a name that shows everything and calls no rule, for a message about a broken one."""
    try:
        values = [*state.data, *(tag for link in state.links for tag in link.tags)]
        return " ".join([state_name(state, segments), *(f"{k}={v!r:.60}" for k, v in values)])
    except Exception:  # the state may be what is broken
        return repr(state)


def joined(parts: Iterable[TypesetName]) -> TypesetName:
    """Return names written one after the other."""
    text, spans = "", list[Span]()
    for part in parts:
        text += part
        for span in part.spans:
            if spans and spans[-1].style == span.style == "plain":
                spans[-1] = Span(spans[-1].text + span.text)
            else:
                spans.append(span)
    return TypesetName(text, spans)


class LazyNames(Sequence[TypesetName]):
    """The names of some states, made when the first is asked for, and all different."""

    def __init__(self, states: Sequence[State], name: Callable[[State], TypesetName]) -> None:
        self._states, self._name = states, name

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, index: Any) -> Any:
        unnamed = "_names" not in vars(self) and not isinstance(index, slice)
        if unnamed and (state := self._states[index]) in self._delivered:
            return self._delivered[state]
        return self._names[index]

    @cached_property
    def _delivered(self) -> dict[State, TypesetName]:
        """The outcomes are often all that is asked for, and few states can share their names."""
        ends = [state for state in self._states if state.phase == "delivered"]
        spans = {state.links[0][:2] for state in ends}
        rivals = (s for s in self._states if s.phase != "delivered" and s.links)
        if any(link[:2] in spans for state in rivals for link in state.links):
            return {}
        return dict(zip(ends, distinct(map(self._name, ends)), strict=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self._names,)

    @cached_property
    def _names(self) -> list[TypesetName]:
        names = [self._name(state) for state in self._states]
        timed = {n for n, s in zip(names, self._states, strict=True) if s.phase == "generate"}
        return distinct(  # a scheme may swap some links at one time and let them wait at another
            joined([name, TypesetName(" swap")]) if s.phase == "swap" and name in timed else name
            for name, s in zip(names, self._states, strict=True)
        )


def distinct(names: Iterable[TypesetName]) -> list[TypesetName]:
    """Return the names, with a number added to each that came before."""
    result, seen = [], Counter[str]()
    for name in names:
        seen[name] += 1
        result.append(joined([name, TypesetName(f" #{seen[name]}")]) if seen[name] > 1 else name)
    return result


def _rows(links: Sequence[Link]) -> list[list[Link]]:
    rows: list[list[Link]] = [[]]
    for link in sorted(links, key=lambda link: (link.left, -link.right, -link.age)):
        row = next((row for row in rows if not row or row[-1].right <= link.left), None)
        if row is None:
            rows.append([link])
        else:
            row.append(link)
    return rows


def _row(links: list[Link], segments: int, subscripts: dict[int, str]) -> list[TypesetName]:
    starting = {link.left: link for link in links}
    parts, segment = [], 0
    while segment < segments:
        link = starting.get(segment)
        width = link.right - link.left if link else 1
        digits = "1" * width if link else "0"
        parts.append(
            _styled(f"[{digits}]", digits, "overline") if width > 1 else TypesetName(digits)
        )
        if link and link.age:
            parts.append(_styled(f"({link.age})", str(link.age), "superscript"))
        marks = [subscripts.get(i, "") for i in range(segment, segment + width)]
        if any(marks):
            parts.append(_styled("{" + ";".join(marks) + "}", ";".join(marks), "subscript"))
        segment += width
    return parts


def _styled(text: str, typeset: str, style: Any) -> TypesetName:
    return TypesetName(text, [Span(typeset, style)])
