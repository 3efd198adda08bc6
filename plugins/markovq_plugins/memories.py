"""Multiplexing: each segment has several memory slots, which make links independently."""

from __future__ import annotations

from dataclasses import replace

import markovq as mq


class Memories(mq.Rule):
    def __init__(self, memories: int) -> None:
        self.memories = memories

    def slots(self, segment: int, count: int) -> int:
        return count * self.memories

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, slots=self.memories)

    def rescaled(self, scale: float) -> mq.Rule:
        return self

    def check(self, model: mq.Model) -> None:
        # Each of these assumes that at most one link starts at a node.
        undefined = {
            "scheme='asap'": model.scheme == "asap",
            "simultaneous": model.options.get("simultaneous"),
            "reuse": model.options.get("reuse"),
            "cutoff_rule='wait'": model.options.get("cutoff_rule") == "wait",
        }
        for name, used in undefined.items():
            if used:
                raise mq.MarkovqError(
                    f"memories={self.memories} is not defined with {name}. It goes with trees, "
                    "'dynamic' and 'optimal', with cc, and with the cutoff rules 'link' and 'all'."
                )


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    return [mq.Option("memories", "The links that a segment can hold.", 1, mq.checks.whole(1))]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    return [Memories(model.options["memories"])]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"memories": 2}]
