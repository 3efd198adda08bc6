"""Swap whatever links are adjacent, in no fixed order."""

from __future__ import annotations

from collections.abc import Iterator

import markovq as mq


class Dynamic(mq.Scheme):
    name = "dynamic"
    help = "Swap any two adjacent links, the leftmost first, one swap at a time."

    def moves(self, state: mq.State) -> Iterator[mq.Move]:
        for pair in state.adjacent():
            yield mq.Move.swap(*pair)


class Asap(mq.Scheme):
    name = "asap"
    help = "Swap each run of adjacent links at once; one failure loses the whole run."

    def prepare(self, protocol: mq.Protocol) -> mq.Scheme:
        if any(slots > 1 for _, slots, _ in protocol.free(protocol.start)):
            raise mq.MarkovqError(
                "scheme='asap' is not defined with several links per segment. Use 'dynamic'."
            )
        return self

    def moves(self, state: mq.State) -> Iterator[mq.Move]:
        unused = {link.left: link for link in state.links}
        for link in state.links:
            if link.right in unused and link.left in unused:
                run = [link]
                while run[-1].right in unused:
                    run.append(unused.pop(run[-1].right))
                yield mq.Move((tuple(run),))


@mq.hookimpl
def markovq_schemes() -> list[mq.Scheme]:
    return [Dynamic(), Asap()]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"scheme": "dynamic"}, {"scheme": "asap"}]
