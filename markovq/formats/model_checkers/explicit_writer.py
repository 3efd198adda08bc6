"""Write the explicit formats of PRISM and Storm."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain as joined

import numpy as np

from markovq.chain.chain import Chain
from markovq.errors import MarkovqError, warn
from markovq.formats.files.file import some
from markovq.formats.flattening import Flat, flatten, identifiers, labels_by_state, starts_evenly
from markovq.formats.text.name_text import are_indices, is_whole
from markovq.formats.text.number_text import number_texts
from markovq.messages import as_text


def prism_files(chain: Chain) -> dict[str, Iterable[str]]:
    """Return the lines of each file by the ending of its name, the transitions first."""
    flat, labels = _prepared(chain, "PRISM's format")
    model = "CTMC" if chain.holding == "exponential" else "DTMC"
    heading = f"# Transitions ({model})\n{len(chain)} {len(flat.source)}\n"
    files: dict[str, Iterable[str]] = {".tra": joined([heading], _triples(flat, flat.weight))}
    if not are_indices(chain.states):
        if valuations := _valuations(chain):
            files[".sta"] = valuations
        else:
            _warn_of_names(chain, "PRISM's format")
    number = {name: str(at) for at, name in enumerate(["init", *labels])}
    files[".lab"] = [
        "# Labels\n" + " ".join(f'{at}="{name}"' for name, at in number.items()) + "\n",
        *(
            f"{state}: {' '.join(number[name] for name in names)}\n"
            for state, names in labels_by_state(chain, labels).items()
        ),
    ]
    for at, name in enumerate(flat.rewards, 1):
        for owner, suffix, part in (
            ("State", "srew", flat.per_time),
            ("Transition", "trew", flat.on_jumps),
        ):
            if (amounts := part.get(name)) is not None:
                lines = _by_state(amounts) if owner == "State" else _triples(flat, amounts)
                count = np.count_nonzero(amounts != 0)
                top = f'# Reward structure "{name}"\n# {owner} rewards\n{len(chain)} {count}\n'
                files[f"{at if len(flat.rewards) > 1 else ''}.{suffix}"] = joined([top], lines)
    return files


def storm_files(chain: Chain) -> dict[str, Iterable[str]]:
    """Return the lines of each file by the ending of its name, the transitions first."""
    flat, labels = _prepared(chain, "Storm's explicit format")
    if not are_indices(chain.states):
        _warn_of_names(chain, "Storm's explicit format")
    model = "ctmc" if chain.holding == "exponential" else "dtmc"
    marks = labels_by_state(chain, labels)

    files: dict[str, Iterable[str]] = {
        ".tra": joined([f"{model}\n"], _triples(flat, flat.weight)),
        ".lab": [
            f"#DECLARATION\n{' '.join(['init', *labels])}\n#END\n",
            *(f"{state} {' '.join(names)}\n" for state, names in marks.items()),
        ],
    }
    for name in flat.rewards:
        accrues = name in flat.per_time and (flat.per_time[name] != 0).any()
        if accrues:
            files[f".{name}.state.rew"] = _by_state(flat.per_time[name])
        if name in flat.on_jumps and (flat.on_jumps[name] != 0).any():
            files[f".{name}.trans.rew"] = _triples(flat, flat.on_jumps[name])
        elif not accrues:  # an empty file would look like a failure
            files[f".{name}.trans.rew"] = [f"{flat.source[0]} {flat.target[0]} 0\n"]
    return files


def _prepared(chain: Chain, format_name: str) -> tuple[Flat, dict[str, np.ndarray]]:
    if chain.kind == "symbolic":
        raise MarkovqError(f"{format_name} cannot hold formulas. Write .drn or .json.")
    flat = flatten(chain, format_name, rewards_by_state=False)
    starts_evenly(chain, format_name)
    labels, rewards = identifiers(chain.labels, ["init"]), identifiers(flat.rewards)
    if changed := {n: word for n, word in (*labels.items(), *rewards.items()) if word != n}:
        warn(
            f"In {format_name}, labels and rewards are single words other than 'init', so "
            f"{some(changed)} became {some(changed.values())}."
        )
    flat.rewards = list(rewards.values())
    if chain.kind == "exact":
        _check_decimals(
            [flat.weight, *flat.on_jumps.values(), *flat.per_time.values()], format_name
        )
    flat.weight = flat.weight.astype(float)
    flat.on_jumps, flat.per_time = (
        {rewards[name]: amounts.astype(float) for name, amounts in part.items()}
        for part in (flat.on_jumps, flat.per_time)
    )
    return flat, {labels[name]: members for name, members in chain._label_indices.items()}


def _check_decimals(columns: list[np.ndarray], format_name: str) -> None:
    """Storm and PRISM read these files as floats, and stop at a fraction."""
    numbers = dict.fromkeys(value for column in columns for value in column.tolist())
    cure = "A .drn or .json file keeps fractions."
    if any(value and not 1e-300 < abs(value) < 1e300 for value in numbers):
        raise MarkovqError(f"{format_name} holds floats, and some numbers are beyond them. {cure}")
    for value in numbers:
        if Fraction(repr(float(value))) != value:
            warn(
                f"{format_name} holds only decimals, so fractions such as {as_text(value)} are "
                f"rounded to about 16 digits. {cure}"
            )
            return


def _triples(flat: Flat, values: np.ndarray) -> Iterator[str]:
    kept = values != 0
    columns = flat.source[kept].tolist(), flat.target[kept].tolist(), number_texts(values[kept])
    return (f"{u} {v} {text}\n" for u, v, text in zip(*columns, strict=True))


def _by_state(values: np.ndarray) -> Iterator[str]:
    states = np.flatnonzero(values != 0)
    columns = states.tolist(), number_texts(values[states])
    return (f"{state} {text}\n" for state, text in zip(*columns, strict=True))


def _valuations(chain: Chain) -> list[str] | None:
    """Return the lines of a `.sta` file, if the names are whole numbers or tuples of them."""
    rows = [name if isinstance(name, tuple) and len(name) > 1 else (name,) for name in chain.states]
    if len(set(map(len, rows))) > 1 or not all(
        is_whole(value) or isinstance(value, bool) for row in rows for value in row
    ):
        return None
    return [
        f"# States\n({','.join(f'x{at}' for at in range(len(rows[0])))})\n",
        *(f"{at}:({','.join(map(str, row)).lower()})\n" for at, row in enumerate(rows)),
    ]


def _warn_of_names(chain: Chain, format_name: str) -> None:
    warn(
        f"{format_name} cannot hold the names {some(chain.states)}, so the states are numbered "
        "from 0 in their order. A .drn or .json file keeps names."
    )
