"""Say what would work for a model whose chain is too large, and nothing that would not."""

from __future__ import annotations

from markovq.errors import MarkovqError
from markovq.repeater.model.rules import Rule
from markovq.repeater.protocol import Protocol


def instead_of(protocol: Protocol) -> str:
    """Return the sentences that end a refusal."""
    structure, model = protocol._structure.until_deadline, protocol.model
    inner, outlines = structure.protocol, structure.outlines
    expiring = [rule for rule, x in outlines if x and x.expiry is not None]
    ages = any(x and (x.expiry or x.windows) for _, x in outlines)
    smaller = "take fewer segments"
    smaller += " or memories" * any(x and x.slots > 1 for _, x in outlines)
    smaller += " or a shorter cutoff" * ages
    simulate = "Simulate it" if model.kind != "symbolic" else "Give numbers and simulate it"
    ways = (
        f"{simulate} (`r.estimate(1000)`, `r.simulate(1000)` or `markovq simulate`), or {smaller}."
    )

    floats = "" if model.kind == "float" else " with p and a as floats"
    joinable = _has_joins(inner, [rule for rule in inner.rules if rule not in expiring])
    sure = not structure.why_not_independent
    whole = all(x.expires_all for _, x in outlines if x and x.expiry is not None)
    if (sure and whole) or (model.tree and joinable and not expiring):
        return f"{ways} The waiting time in steps needs no chain: ask `r.waiting_time()`{floats}."
    changes = ["cutoff_rule='all'"] if sure else []
    if joinable:
        tree = ["scheme='doubling'"] * (model.tree is None)
        changes.append(" with ".join(tree + ["cutoff_rule='wait'"] * bool(expiring)))
    if not changes:
        return ways
    return f"{ways} A related model is solved at any size{floats}: {', or '.join(changes)}."


def _has_joins(protocol: Protocol, rules: list[Rule]) -> bool:
    """Whether the tree engine can take these rules."""
    try:
        protocol = protocol.replace(rules=rules)
        return bool(protocol.subtree() if protocol.model.tree else protocol.tree_parts())
    except MarkovqError:
        return False
