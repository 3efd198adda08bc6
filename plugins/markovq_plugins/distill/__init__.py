"""Distillation: a better link is made of two copies of a link, on any link of a swap tree.

The options enter. One rule leaves, which states the rounds to the tree engine and also plays them
step by step. `operations` has the two maps, `tree_operations` reads the options, and
`copies` is the step. `pump` is a plugin of its own, which shares the maps.
"""

from __future__ import annotations

import markovq as mq
from markovq_plugins.distill.copies import Distillation
from markovq_plugins.distill.tree_operations import (
    TreeOperations,
    checked_cutoff,
    checked_rounds,
    checked_rule,
)

__all__ = ["markovq_examples", "markovq_options", "markovq_rules"]


def _no_distillation(protocol: mq.Protocol) -> str | None:
    rounds = protocol.model.bundled("distill")
    counts = rounds if isinstance(rounds, tuple) else [rounds]
    if any(count[-1] if isinstance(count, tuple) else count for count in counts):
        return None
    return "no link is distilled. Give distill, or ask for best_protocol with max_distill"


def _no_operation(protocol: mq.Protocol) -> str | None:
    return None if protocol.model.bundled("pump") else _no_distillation(protocol)


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    return [
        mq.Option(
            "distill",
            "Rounds of distillation: a number for each segment's link, a list by height, or "
            "triples [left node, right node, rounds].",
            check=checked_rounds,
            yields=True,
        ),
        mq.Option(
            "distill_rule",
            "How two links are distilled, for distill and pump: bbpssw or dejmps.",
            default="bbpssw",
            check=checked_rule,
            yields=True,
            why_idle=_no_operation,
        ),
        mq.Option(
            "distill_cutoff",
            "The most steps that a copy waits for its twin: one value, or one per round.",
            check=mq.checks.each(checked_cutoff),
            yields=True,
            why_idle=_no_distillation,
        ),
        mq.Option(
            "distill_cutoff_seconds",
            "The same in seconds instead, over a route or a fibre.",
            yields=True,
            why_idle=_no_distillation,
            seconds_of="distill_cutoff",
        ),
    ]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    if not model.bundled("distill"):
        return []
    return [Distillation(TreeOperations(model, _checked_tree(model)))]


def _checked_tree(model: mq.Model) -> mq.SwapTree:
    """Return the swap tree, or refuse a model in which distillation is not defined."""
    options = model.options
    if model.tree is None:
        raise mq.MarkovqError(
            f"distill needs a swap tree, and the scheme {model.scheme!r} is none. Use the scheme "
            "'doubling', 'sequential' or nested pairs, or leave out distill."
        )
    if options.get("memories", 1) != 1:
        raise mq.MarkovqError(
            "distill is not defined with memories, since each copy of a link has memories of its "
            "own. Leave out memories or distill."
        )
    if options.get("reuse"):
        raise mq.MarkovqError(
            "distill is not defined with reuse, since nothing is generated beneath a finished "
            "link. Leave out distill; or leave out reuse, and give cutoff_rule='wait'."
        )
    if options.get("cutoff") is not None and options["cutoff_rule"] != "wait":
        raise mq.MarkovqError(
            f"distill is not defined with the cutoff rule {options['cutoff_rule']!r}. "
            "Give cutoff_rule='wait' for the swaps, and distill_cutoff for the rounds."
        )
    return model.tree


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"distill": [[0, 1, 1]], "werner": 0.9}]
