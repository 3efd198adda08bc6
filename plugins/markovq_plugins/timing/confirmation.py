"""The news of a successful swap takes time, and somebody waits for it."""

from __future__ import annotations

from dataclasses import replace

import markovq as mq

_steps_left = mq.News.steps_left


def _one_step_nearer(link: mq.Link) -> mq.Link:
    return link.set(mq.News.TAG, _steps_left(link) - 1)


class _Countdown(mq.Rule):
    """Tags each link with the steps until its news has arrived, and counts them down."""

    order = 100  # a rule that builds a new `Join` must not drop the news
    tags = {mq.News.TAG: 0}

    def __init__(self, news: mq.News) -> None:
        self.news = news

    def _counted(self, link: mq.Link) -> mq.Link:
        return _one_step_nearer(link)

    def generated(self, state: mq.State) -> mq.State:
        waiting = [link for link in state.links if _steps_left(link)]
        return state.without(*waiting).adding(*map(self._counted, waiting)) if waiting else state

    def label(self, state: mq.State) -> str:
        return ""

    def mark(self, state: mq.State, segment: int) -> str:
        steps = [_steps_left(link) for link in state.links if link.left == segment]
        return ",".join(f"?{k}" for k in steps if k)


class EverySwap(_Countdown):
    """A link cannot be used until both of its nodes know that its swap has succeeded."""

    def __init__(self, news: mq.News, keeps_age_0: bool) -> None:
        super().__init__(news)
        self.keeps_age_0, self.uniform = keeps_age_0, news.uniform

    def _counted(self, link: mq.Link) -> mq.Link:
        return _one_step_nearer(link.set("age", 0) if self.keeps_age_0 else link)

    def offers_link(self, state: mq.State, link: mq.Link) -> bool:
        return not _steps_left(link)

    def merged(self, run: tuple[mq.Link, ...], link: mq.Link) -> mq.Link:
        return link.set(mq.News.TAG, self.news.of_run(run))

    def leaf(self, segment: int, leaf: mq.Leaf) -> mq.Leaf:
        return leaf  # only a swap makes news

    def join(self, fork: mq.Fork, join: mq.Join) -> mq.Join:
        return replace(join, news=max(join.news, self.news.of_swap(*fork[:3])))

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, confirmation="every", news=self.news)


class AtTheEnds(_Countdown):
    """Swaps do not wait, but the delivery does, until both ends have heard of them all."""

    def __init__(self, news: mq.News, segments: int) -> None:
        super().__init__(news)
        self.segments = segments

    def merged(self, run: tuple[mq.Link, ...], link: mq.Link) -> mq.Link:
        own = [self.news.of_swap(0, part.left, self.segments) for part in run[1:]]
        return link.set(mq.News.TAG, max([*own, *map(_steps_left, run)]))

    def delivers(self, state: mq.State, link: mq.Link) -> bool:
        return not _steps_left(link)

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, confirmation="ends", news=self.news)
