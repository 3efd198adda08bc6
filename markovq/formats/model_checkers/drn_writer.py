"""Write Storm's DRN format."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from markovq.chain.chain import Chain
from markovq.errors import MarkovqError
from markovq.formats.draft import unused
from markovq.formats.files.file import some
from markovq.formats.flattening import Flat, flatten, identifiers, labels_by_state, starts_evenly
from markovq.formats.model_checkers.drn_header import NOTE
from markovq.formats.text.name_text import are_indices, encode_names
from markovq.formats.text.number_text import number_text, number_texts
from markovq.numeric.arrays import sums
from markovq.numeric.kinds import Number, is_symbolic

_VALUE_TYPES = {"float": "double", "exact": "rational", "symbolic": "parametric"}


def drn_lines(chain: Chain) -> Iterator[str]:
    flat = flatten(chain, "DRN", rewards_by_state=True)
    continuous = chain.holding == "exponential"
    label_words, reward_words = identifiers(chain.labels, ["init"]), identifiers(flat.rewards)
    labels = {label_words[name]: members for name, members in chain._label_indices.items()}
    labels[unused("absorbing", labels)] = chain._absorbing  # so that a query can name the end
    note = _note(chain, label_words, reward_words)
    note["labels"][list(labels)[-1]] = None

    placeholders: dict[Number, str] = {}
    spell = _with_placeholders(placeholders) if chain.kind == "symbolic" else number_texts
    first = np.searchsorted(flat.source, np.arange(len(chain) + 1))
    weights = spell(flat.weight)
    exit_rates = spell(sums(flat.source, flat.weight, len(chain))) if continuous else []
    per_time, on_jumps = (
        {name: spell(amounts) for name, amounts in part.items()}
        for part in (flat.per_time, flat.on_jumps)
    )

    def earned(state: int, part: dict[str, list[str]]) -> str:
        if not part:
            return ""
        return f" [{','.join(part[n][state] if n in part else '0' for n in flat.rewards)}]"

    yield f"{NOTE}{json.dumps(note)}\n"
    yield f"@type: {'CTMC' if continuous else 'DTMC'}\n@value_type: {_VALUE_TYPES[chain.kind]}\n"
    yield f"@parameters\n{' '.join(_parameters(chain, flat))}\n"
    if placeholders:
        from markovq.formats.text.formula_text import polynomial_ratio_text

        yield "@placeholders\n"
        yield from (f"{name} : {polynomial_ratio_text(v)}\n" for v, name in placeholders.items())
    yield f"@reward_models\n{' '.join(reward_words.values())}\n"
    yield f"@nr_states\n{len(chain)}\n@nr_choices\n{len(chain)}\n@model\n"

    marks, targets, bounds = labels_by_state(chain, labels), flat.target.tolist(), first.tolist()
    for state in range(len(chain)):
        stay = [f"!{exit_rates[state]}{earned(state, per_time)}"] if continuous else []
        yield " ".join([f"state {state}", *stay, *marks.get(state, [])])
        yield f"\n\taction 0{earned(state, on_jumps)}\n"
        for edge in range(bounds[state], bounds[state + 1]):
            yield f"\t\t{targets[edge]} : {weights[edge]}\n"


def _note(chain: Chain, labels: dict[str, str], rewards: dict[str, str]) -> dict[str, Any]:
    """Return what DRN has no place for, which Storm skips as a comment and markovq reads back."""
    note: dict[str, Any] = {
        "labels": {word: name for name, word in labels.items()},
        "rewards": {word: name for name, word in rewards.items() if word != name},
    }
    if not starts_evenly(chain, "DRN"):
        note["start"] = [[state, number_text(weight)] for state, weight in chain._start.items()]
    if not are_indices(chain.states):
        note["states"] = encode_names(chain.states)
    return note


def _with_placeholders(placeholders: dict[Number, str]) -> Callable[[np.ndarray], list[str]]:
    def spell(value: Number) -> str:
        if not is_symbolic(value) and hasattr(value, "denominator"):
            return number_text(value)
        return placeholders.setdefault(value, f"${len(placeholders)}")

    return lambda values: [spell(value) for value in values]


def _parameters(chain: Chain, flat: Flat) -> list[str]:
    if chain.kind != "symbolic":
        return []
    from markovq.formats.text.formula_text import symbols_in

    rewards = *flat.on_jumps.values(), *flat.per_time.values()
    names = list(symbols_in([flat.weight, *rewards, chain._start.values()]))
    if unfit := [name for name, word in identifiers(names).items() if word != name]:
        raise MarkovqError(
            f"A parameter in DRN is a word of ASCII letters and digits, which {some(unfit)} is "
            "not. Rename it, or write .json."
        )
    return names
