"""Classical communication: news of a failed swap must arrive before its segments start again."""

from __future__ import annotations

from dataclasses import replace

import markovq as mq


class Pauses(mq.Rule):
    """Keeps a pair (segment, steps to go) for each segment that is paused."""

    data = {"pauses": ()}
    news = mq.News()
    uniform = True

    def __init__(self, news: mq.News | None = None) -> None:
        if news is not None:
            self.news, self.uniform = news, news.uniform

    def chance(self, state: mq.State, segment: int, p: float) -> float:
        return 0 if segment in dict(state.get("pauses")) else p

    def generated(self, state: mq.State) -> mq.State:
        return _pausing(state, {i: steps - 1 for i, steps in state.get("pauses") if steps > 1})

    def swapped(self, state: mq.State, run: tuple[mq.Link, ...], ok: bool) -> mq.State:
        if ok:
            return state
        left, right, delay = run[0].left, run[-1].right, self.news.of_run(run)
        old = dict(state.get("pauses"))
        return _pausing(state, old | {i: max(delay, old.get(i, 0)) for i in range(left, right)})

    def restarted(self, state: mq.State, left: int, right: int) -> mq.State:
        return _pausing(state, {i: k for i, k in state.get("pauses") if not left <= i < right})

    def label(self, state: mq.State) -> str:
        return ""

    def mark(self, state: mq.State, segment: int) -> str:
        return str(dict(state.get("pauses")).get(segment, ""))

    def leaf(self, segment: int, leaf: mq.Leaf) -> mq.Leaf:
        return leaf  # only a swap causes a pause

    def join(self, fork: mq.Fork, join: mq.Join) -> mq.Join:
        return replace(join, pause=max(join.pause, self.news.of_swap(*fork[:3])))

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, pauses=True, news=self.news)

    def rescaled(self, scale: float) -> mq.Rule | None:
        # A pause of a few steps shrinks with the step, and is right at scale 1.
        return self if self.news == mq.News() else None


def _pausing(state: mq.State, pauses: dict[int, int]) -> mq.State:
    return state.set("pauses", tuple(sorted(pauses.items())))


def _no_failure(protocol: mq.Protocol) -> str | None:
    model = protocol.model
    if model.bundled("pump") or not all(map(protocol.outline_of, protocol.rules)):
        return None  # such a rule may add failures
    chances = model.chances_between(0, model.segments)[1]
    is_sure = model.segments == 1 or all(a == 1 for a in chances or [model.a(1)])
    return "no swap can fail" if is_sure else None


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    text = "Pause a failed swap's segments while the news travels."
    return [mq.Option("cc", text, False, why_idle=_no_failure)]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    # A pause then belongs to one copy of a link, or to one slot, and those plugins keep it.
    if model.bundled("distill") or model.bundled("signals"):
        return []
    return [Pauses(mq.News(model.bundled("travel_time") or 1))]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"cc": True}]
