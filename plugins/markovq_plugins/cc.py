"""Classical communication: news of a failed swap must arrive before its segments start again."""

from __future__ import annotations

from dataclasses import replace

import markovq as mq


class Pauses(mq.Rule):
    """Keeps, for each segment, the number of steps for which it is still paused."""

    uniform = True

    def __init__(self, segments: int) -> None:
        self.data = {"pauses": (0,) * segments}

    def chance(self, state: mq.State, segment: int, p: float) -> float:
        return 0 if state.get("pauses")[segment] else p

    def generated(self, state: mq.State) -> mq.State:
        pauses = state.get("pauses")
        return state.set("pauses", tuple([x and x - 1 for x in pauses])) if any(pauses) else state

    def swapped(self, state: mq.State, run: tuple[mq.Link, ...], ok: bool) -> mq.State:
        if ok:
            return state
        left, right = run[0].left, run[-1].right
        delay = max(_delay(left, link.left, right) for link in run[1:])
        pauses = list(state.get("pauses"))
        pauses[left:right] = [max(pause, delay) for pause in pauses[left:right]]
        return state.set("pauses", tuple(pauses))

    def restarted(self, state: mq.State, left: int, right: int) -> mq.State:
        pauses = state.get("pauses")
        return state.set("pauses", pauses[:left] + (0,) * (right - left) + pauses[right:])

    def label(self, state: mq.State) -> str:
        return ""

    def mark(self, state: mq.State, segment: int) -> str:
        return str(state.get("pauses")[segment] or "")

    def join(self, fork: mq.Fork, join: mq.Join) -> mq.Join:
        return replace(join, pause=max(join.pause, _delay(fork.left, fork.node, fork.right)))


def _delay(left: int, node: int, right: int) -> int:
    """The steps that a signal takes from the swapping node to the farther end."""
    return max(node - left, right - node)


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    return [mq.Option("cc", "Pause a failed swap's segments while the news travels.", False)]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    return [Pauses(model.segments)]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"cc": True}]
