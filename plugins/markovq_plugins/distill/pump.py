"""Pumping: a segment's stored link is distilled with each new one, before it may be swapped."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import markovq as mq
from markovq_plugins.distill.operations import operation_named

_PUMPED, _NEW = "pumped", -1
_PAUSES, _WAITING = "pump pauses", "pump waiting"
_is_unconfirmed = mq.News.steps_left


class Pump(mq.Rule):
    """Tags each link with the times that it was pumped. With `pauses`, a failure takes news."""

    tags = {_PUMPED: _NEW}
    data = {_PAUSES: ()}

    def __init__(
        self, rounds: int, operation: mq.Operation, news: mq.News, pauses: bool, confirms: bool
    ) -> None:
        self.rounds, self.operation, self.news = rounds, operation, news
        self.pauses, self.confirms = pauses, confirms

    def holds(self, link: mq.Link, segments: Sequence[int]) -> Sequence[int]:
        """Until its link is ready, a segment goes on attempting."""
        return segments if link.get(_PUMPED) == self.rounds or _is_unconfirmed(link) else ()

    def chance(self, state: mq.State, segment: int, p: float) -> float:
        return 0 if segment in dict(state.get(_PAUSES)) else p

    def generated(self, state: mq.State) -> mq.State:
        """Store each new link that is alone in its segment, and count the pauses down."""
        stored = {link.left for link in state.links if link.get(_PUMPED) != _NEW}
        for link in state.links:
            if link.left not in stored:
                state = state.without(link).adding(link.set(_PUMPED, 0))
                stored.add(link.left)
        return state.set(_PAUSES, tuple((i, k - 1) for i, k in state.get(_PAUSES) if k > 1))

    def act(self, state: mq.State) -> mq.Draw | None:
        new = next((link for link in state.links if link.get(_PUMPED) == _NEW), None)
        if new is None:
            return None
        same = (x for x in state.links if x.left == new.left and 0 <= x.get(_PUMPED) < self.rounds)
        if (stored := next(same, None)) is None:  # another rule has just taken it
            return mq.Draw.surely(lambda s: s.without(new).adding(new.set(_PUMPED, 0)))
        steps = self.news.of_distillation(new.left, new.right)
        into = stored.set(_PUMPED, stored.get(_PUMPED) + 1)

        def pause(state: mq.State) -> mq.State:
            return state.set(_PAUSES, tuple(sorted([*state.get(_PAUSES), (new.left, steps)])))

        into = into.set(mq.News.TAG, steps) if self.confirms else into
        return mq.Draw.operating(
            self.operation, stored, new, into, otherwise=pause if self.pauses else None
        )

    def offers_link(self, state: mq.State, link: mq.Link) -> bool:
        is_swapped = link.right - link.left > 1
        return is_swapped or (link.get(_PUMPED) == self.rounds and not _is_unconfirmed(link))

    def merged(self, run: tuple[mq.Link, ...], link: mq.Link) -> mq.Link:
        return link.set(_PUMPED, self.rounds)

    def restarted(self, state: mq.State, left: int, right: int) -> mq.State:
        return state.set(_PAUSES, tuple(x for x in state.get(_PAUSES) if not left <= x[0] < right))


class DropAttempts(mq.Rule):
    """When a link is discarded, so is the long attempt that was to pump it."""

    order = 200  # after every rule that discards
    data = {_WAITING: frozenset[int]()}

    def attempts_advanced(self, state: mq.State, busy: tuple[int, ...]) -> mq.State:
        stored = {link.left for link in state.links if link.get(_PUMPED) != _NEW}
        ended = {link.left for link in state.links if link.get(_PUMPED) == _NEW}
        return state.set(_WAITING, frozenset(stored & {*busy} - ended))

    def end(self, state: mq.State) -> Iterator[mq.Draw]:
        for segment in state.get(_WAITING) - {link.left for link in state.links}:
            yield mq.Draw.surely(mq.Restart(segment, segment + 1))
        yield mq.Draw.surely(lambda s: s.set(_WAITING, frozenset()))


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    text = "Distil each segment's stored link with so many new ones, before it is swapped."
    return [mq.Option("pump", text, 0, mq.checks.whole(0), yields=True)]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> Iterator[mq.Rule]:
    undefined = {
        "distill": model.bundled("distill"),
        "memories": model.options.get("memories", 1) > 1,
        "reuse": model.options.get("reuse"),
        "cutoff_rule='wait'": model.options.get("cutoff_rule") == "wait",
        "scheme='optimal'": model.scheme == "optimal",
    }
    for name in [name for name, is_used in undefined.items() if is_used]:
        raise mq.MarkovqError(
            f"pump is not defined with {name}. It goes with trees, 'dynamic' and 'asap', and with "
            "the cutoff rules 'link' and 'all'."
        )
    operation, signals = operation_named(model.bundled("distill_rule")), model.bundled("signals")
    news = mq.News(model.bundled("travel_time") or 1, model.bundled("gate_time") or 0)
    pauses = bool(signals or model.options.get("cc"))
    yield Pump(model.bundled("pump"), operation, news, pauses, confirms=bool(signals))
    if model.bundled("attempt_time") not in (None, 1):
        yield DropAttempts()


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"pump": 1, "werner": 0.9}]
