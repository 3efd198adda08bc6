"""The flags that say how to read a chain file, and state names typed on the command line."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import click

from markovq.cli.flags.typed_values import parse_value
from markovq.errors import MarkovqError
from markovq.formats.files.read_options import LAYOUTS, READ_FORMATS

if TYPE_CHECKING:
    from markovq.chain.chain import Chain

_COMMA = re.compile(r",(?![^(]*\))")  # but not one inside a tuple
_NEXT_ROLE = re.compile(r",\s*(?=[a-z]+\s*=)")  # Any other comma is part of a heading.


def _typed_columns(
    context: click.Context, flag: click.Parameter, texts: Sequence[str]
) -> dict[str, list[str]] | None:
    """Turn `id=patient,time=date,time=hour` into the headings for each role."""
    columns: dict[str, list[str]] = {}
    for item in (item for text in texts for item in _NEXT_ROLE.split(text)):
        role, sign, heading = map(str.strip, item.partition("="))
        if not sign:
            raise MarkovqError(
                f"--columns takes ROLE=HEADING, as in id=patient,state=stage; not {item!r}."
            )
        columns.setdefault(role, []).extend([heading] if heading else [])
    return columns or None


_READING = [
    click.option(
        "--format", type=click.Choice(READ_FORMATS), help="The format, if it is not detected."
    ),
    click.option("--layout", type=click.Choice(LAYOUTS), help="What a table holds, likewise."),
    click.option(
        "--columns",
        metavar="ROLE=HEADING,...",
        multiple=True,
        callback=_typed_columns,
        help="The roles of a table's columns, as in id=patient,time=year,state=stage. "
        "step=FIRST..LAST names a run of columns, and time= says that no column has the role.",
    ),
    click.option("--order", type=int, metavar="N", help="Moves depend on the last N states."),
    click.option(
        "--exit",
        metavar="STATE",
        help="Where the missing share of each row goes, or where each observed path ends.",
    ),
    click.option(
        "--censored",
        metavar="MARK",
        help="What stands in place of a state where observation stopped, such as 0 or 99.",
    ),
    click.option("--normalize", is_flag=True, help="Rescale each state's values to sum to 1."),
    click.option("--transpose", is_flag=True, help="Columns, not rows, lead out of a state."),
    click.option(
        "--continuous/--no-continuous", default=None, help="The values are rates, or are not."
    ),
    click.option("--sheet", metavar="NAME", help="The worksheet to read."),
    click.option("--decimal", metavar="MARK", help="A table's decimal mark: . or ,"),
    click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1250."),
]

without_option = click.option(
    "--without",
    metavar="NAME",
    multiple=True,
    help="Remove these states first, and share out the moves into them.",
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add a flag for each keyword of `markovq.read`."""
    for option in reversed(_READING):
        command = option(command)
    return command


def typed_without(chain: Chain, texts: Sequence[str]) -> Chain:
    """Return the chain that lacks the states given to `--without`."""
    return chain.without(typed_states(chain, texts)) if texts else chain


def typed_states(chain: Chain, texts: Sequence[str]) -> list[Any]:
    """Return the states that the texts name. Each is a state, a label, or several with commas."""
    found = []
    for text in texts:
        whole = _named(chain, text)
        if whole is not None:
            found += whole
            continue
        for part in _COMMA.split(text):
            states = _named(chain, part.strip())
            if states is None:
                raise chain._parts.states._missing(part.strip(), chain.labels)
            found += states
    return list(dict.fromkeys(found))


def _named(chain: Chain, text: str) -> list[Any] | None:
    states = chain.states
    if (own := chain._own.names) is not states:  # "well" means well in the first period
        for name in own:
            if str(name) == text:
                return [name]
    numbered = isinstance(chain._parts.states._names, range)  # so there is no need to search
    if not numbered and text in states:
        return [text]
    if re.fullmatch(r"-?[0-9]{1,100}", text) and int(text) in states:
        return [int(text)]
    if text in chain.labels:
        return [states[at] for at in chain._label_indices[text].tolist()]
    if numbered:
        return None
    wanted = _loosely(text)
    return [s for s in states if not isinstance(s, str) and _loosely(str(s)) == wanted][:1] or None


def _loosely(text: str) -> str:
    """So that (7,true) names the tuple (7, True), and (a,1) names ('a', 1)."""
    return re.sub(r"[ ']", "", text).replace("True", "true").replace("False", "false")


def typed_start(chain: Chain, texts: Sequence[str]) -> dict[Any, Any] | None:
    """Return the start that names, equally weighted, or texts `NAME=PROBABILITY` describe."""
    items = [
        item for text in texts for item in ([text] if _named(chain, text) else _items(chain, text))
    ]
    weighted = [item for item in items if "=" in item and _named(chain, item) is None]
    if weighted and len(weighted) < len(items):
        raise MarkovqError("Give every --start a probability, as in --start new=0.8, or none.")
    start: dict[Any, Any] = {}
    shares: list[tuple[list[str], Any]] = [(items, 1)] if items and not weighted else []
    for name, _, text in (item.rpartition("=") for item in weighted):
        weight = parse_value(text.removesuffix("%"), f"--start {name}", exact=True)
        if type(weight) not in (int, Fraction):
            raise MarkovqError(
                f"There is no state {name + '=' + text!r}, and {text!r} is no number."
            )
        shares.append(([name], Fraction(weight, 100) if text.endswith("%") else weight))
    for names, weight in shares:
        if not (states := typed_states(chain, names)):
            raise MarkovqError(f"No state has the label {names[0]!r}, so nothing can start there.")
        for state in states:
            start[state] = start.get(state, 0) + Fraction(weight, len(states))
    return start or None


def _items(chain: Chain, text: str) -> list[str]:
    name = text.rpartition("=")[0]
    return [text] if name and _named(chain, name) else _COMMA.split(text)
