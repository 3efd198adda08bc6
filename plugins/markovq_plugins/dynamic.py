"""Swap whatever links are adjacent, in no fixed order."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import markovq as mq


class Dynamic(mq.Scheme):
    name = "dynamic"
    help = "Swap any two adjacent links, the leftmost first, one swap at a time."
    spans_only = True

    def moves(self, state: mq.State) -> Iterator[mq.Move]:
        for pair in state.adjacent():
            yield mq.Move.swap(*pair)

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, swaps="pairs")


class Asap(mq.Scheme):
    name = "asap"
    help = "Swap each run of adjacent links at once; one failure loses the whole run."
    spans_only = True

    def prepare(self, protocol: mq.Protocol) -> mq.Scheme:
        if any(slots > 1 for _, slots, _ in protocol.free(protocol.start)):
            raise mq.MarkovqError(
                "scheme='asap' is not defined with several links per segment. Use 'dynamic'."
            )
        return self

    def moves(self, state: mq.State) -> list[mq.Move]:
        runs: dict[int, tuple[mq.Link, ...]] = {}  # by the node at which they end
        for link in state.links:
            runs[link.right] = (*runs.pop(link.left, ()), link)
        return [mq.Move((run,)) for run in sorted(runs.values()) if len(run) > 1]

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, swaps="rows")


@mq.hookimpl
def markovq_schemes() -> list[mq.Scheme]:
    return [Dynamic(), Asap()]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"scheme": "dynamic"}, {"scheme": "asap"}]
