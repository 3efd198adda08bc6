"""Physical time: attempts, messages and gates that take several steps.

The options enter. `attempts` counts the steps of each attempt and pause, `confirmation` those of
the news of a success, and `feasibility` refuses times with which no link is ever delivered.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import markovq as mq
from markovq_plugins.timing.attempts import Attempts
from markovq_plugins.timing.confirmation import AtTheEnds, EverySwap
from markovq_plugins.timing.feasibility import refuse_if_never_delivered

__all__ = ["markovq_examples", "markovq_noise", "markovq_options", "markovq_route", "markovq_rules"]


def _who_waits(value: Any) -> str:
    if not isinstance(value, str) or value not in ("every", "ends"):
        raise ValueError("give 'every' or 'ends', or None if nobody waits for the news of a swap")
    return value


def _no_message(protocol: mq.Protocol) -> str | None:
    model = protocol.model
    is_sent = model.options.get("cc") or model.bundled("signals")
    return None if is_sent else "nobody waits for a message. Give signals='every', or cc"


def _no_decay(protocol: mq.Protocol) -> str | None:
    return None if protocol.model.noise.decays else "no memory decays"


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    return [
        mq.Option(
            "attempt_time",
            "The steps that an attempt takes: one value, or one per segment.",
            default=1,
            check=mq.checks.each(mq.checks.whole(1)),
            yields=True,
        ),
        mq.Option(
            "travel_time",
            "The steps in which a message crosses a segment: one value, or one per segment.",
            default=1,
            check=mq.checks.each(mq.checks.whole(1)),
            yields=True,
            why_idle=_no_message,
        ),
        mq.Option(
            "gate_time",
            "The steps that a swap or a distillation takes. It needs signals.",
            default=0,
            check=mq.checks.whole(0),
            yields=True,
        ),
        mq.Option(
            "heralding",
            "Let a new link decay for the length of its attempt, while it is announced. "
            "On a route it is on; --set heralding=false turns it off.",
            default=False,
            yields=True,
            why_idle=_no_decay,
        ),
        mq.Option(
            "signals",
            "Who waits for the news of a swap: every later swap ('every'), or, if swaps never "
            "fail, only the two end nodes ('ends'). A route has 'every', unless this is none.",
            check=_who_waits,
            yields=True,
        ),
    ]


@mq.hookimpl
def markovq_route(route: mq.Route) -> dict[str, Any]:
    times = {"attempt_time": route.attempt_steps, "travel_time": route.travel_steps}
    return times | {"gate_time": route.gate_steps, "signals": "every", "heralding": True}


def _by_segment(model: mq.Model, name: str) -> Any:
    """Return one value if all are the same, so that equal subtrees are seen to be equal."""
    value = model.bundled(name) or 1
    mq.checks.one_per("segment", model.segments, name, value)
    return value[0] if isinstance(value, tuple) and len(set(value)) == 1 else value


@mq.hookimpl
def markovq_noise(model: mq.Model) -> mq.Noise | None:
    if not model.bundled("heralding"):
        return None
    return replace(model.noise, stored_when_new=_by_segment(model, "attempt_time"))


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    times, signals = _by_segment(model, "attempt_time"), model.bundled("signals")
    news = mq.News(_by_segment(model, "travel_time"), model.bundled("gate_time") or 0)
    _refuse_undefined(model, times != 1, news)
    refuse_if_never_delivered(model, times, news)
    rules: list[mq.Rule] = []
    # Each copy of a distilled link has attempts and pauses of its own, which its rule keeps.
    if (times != 1 or signals == "every") and not model.bundled("distill"):
        rules.append(Attempts(times, news if signals == "every" else None))
    if signals == "every":
        waits = model.options.get("cutoff_rule") == "wait" or bool(model.bundled("distill"))
        rules.append(EverySwap(news, keeps_age_0=waits))
    if signals == "ends":
        rules.append(AtTheEnds(news, model.segments))
    return rules


def _refuse_undefined(model: mq.Model, long_attempts: bool, news: mq.News) -> None:
    signals = model.bundled("signals")
    if news.gate_time and not signals:
        raise mq.MarkovqError(
            f"{'gate_seconds' if model.route else 'gate_time'} is part of the news of a swap, so "
            "it needs someone to wait for that. Give signals='every', or leave it out."
        )
    if model.options.get("reuse") and (signals or long_attempts):
        raise mq.MarkovqError(
            f"reuse is not defined with {'signals' if signals else 'attempt_time'}, since nothing "
            "says when the memories inside a link may be used again. Leave one of them out."
        )
    if signals != "ends":
        return
    if model.scheme not in ("asap", "dynamic"):
        raise mq.MarkovqError(
            f"signals='ends' is for swaps that do not wait, and the scheme {model.scheme!r} makes "
            "them wait. Give scheme='asap', or signals='every'."
        )
    if any(model.a(node) != 1 for node in range(1, model.segments)):
        raise mq.MarkovqError(
            "signals='ends' is for swaps that never fail, since the news of a failure must reach "
            "the other nodes. Give a=1, or signals='every'."
        )


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"attempt_time": 2, "signals": "every"}]
