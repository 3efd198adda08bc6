"""How often each link of a swap tree is distilled, whichever rules say so."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from markovq.repeater.model.parameters import Model
from markovq.repeater.model.rules import Rule, bound, defines


def rounds_by_link(model: Model, rules: Iterable[Rule]) -> dict[tuple[int, int], int]:
    """Return the number of rounds on each link (left, right) that has any."""
    counts: Counter[tuple[int, int]] = Counter()
    for rule in rules:
        if model.tree is not None and defines(rule, "distillation_rounds"):
            rounds = bound(rule, "distillation_rounds", model)
            links = [(segment, segment + 1, 0) for segment in range(model.segments)]
            links += [(fork.left, fork.right, fork.height) for fork in model.tree.forks()]
            for left, right, height in links:
                counts[left, right] += len(list(rounds(left, right, height)))
    return dict(+counts)
