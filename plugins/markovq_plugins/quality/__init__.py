"""Link quality: the Werner parameter, fidelity and secret key rate of the delivered link."""

from __future__ import annotations

import math
from typing import Any

import markovq as mq
from markovq_plugins.quality.best_cutoff import BestCutoff, best_cutoff, with_cutoffs
from markovq_plugins.quality.merit import LinkQuality, link_quality

__all__ = ["BestCutoff", "LinkQuality"]


def _no_swap(protocol: mq.Protocol) -> str | None:
    return "a single segment has no swap" if protocol.model.segments == 1 else None


def _no_storage(protocol: mq.Protocol) -> str | None:
    is_plain = protocol.model.segments == 1 and not protocol.rules
    return "a single segment stores no link" if is_plain else None


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    return [
        mq.Option(
            "werner",
            "A new link's Werner parameter: one value, or one per segment. 1 if left out.",
            check=mq.checks.each(mq.checks.float_probability),
        ),
        mq.Option(
            "coherence_time",
            "The memories' coherence time in steps: one value, or one per node, ends included.",
            check=mq.checks.each(mq.checks.positive),
            why_idle=_no_storage,
        ),
        mq.Option(
            "dephasing_time",
            "The memories' dephasing time in steps: one value, or one per node, ends included.",
            check=mq.checks.each(mq.checks.positive),
            yields=True,
            why_idle=_no_storage,
        ),
        *(
            mq.Option(
                f"{name}_seconds",
                f"The {name} time in seconds instead, for a repeater over a fibre.",
                check=mq.checks.each(mq.checks.positive),
                yields=True,
                why_idle=_no_storage,
            )
            for name in ("coherence", "dephasing")
        ),
        mq.Option(
            "swap_werner",
            "The factor by which a swap scales the Werner parameter: one, or one per inner node.",
            check=mq.checks.each(mq.checks.float_probability),
            yields=True,
            why_idle=_no_swap,
        ),
    ]


@mq.hookimpl
def markovq_noise(model: mq.Model) -> mq.Noise:
    def each(name: str, what: str, count: int, default: float) -> Any:
        value = default if model.bundled(name) is None else model.bundled(name)
        mq.checks.one_per(what, count, name, value)
        return value

    def rates(kind: str) -> Any:
        name, step = f"{kind}_time", 1.0
        if model.bundled(f"{kind}_seconds") is not None:
            if model.bundled(name) is not None:
                raise mq.MarkovqError(
                    f"{kind}_seconds takes the place of {name}, which is in steps. "
                    "Give one of the two."
                )
            if model.step_seconds is None:
                raise mq.MarkovqError(
                    f"{kind}_seconds needs a fibre (`Repeater.from_route`, `from_fiber`, "
                    f"--spans-km or --length-km). Without one, give {name}, which is in steps."
                )
            name, step = f"{kind}_seconds", model.step_seconds
        time = each(name, "node", model.segments + 1, math.inf)
        return tuple(step / float(t) for t in time) if isinstance(time, tuple) else step / time

    return mq.Noise(
        each("werner", "segment", model.segments, 1.0),
        each("swap_werner", "inner node", model.segments - 1, 1.0),
        rates("coherence"),
        rates("dephasing"),
    )


def _is_given(model: mq.Model) -> bool:
    names = "werner", "swap_werner", "coherence_time", "dephasing_time"
    is_noisy = model.noise != mq.Noise(stored_when_new=model.noise.stored_when_new)
    return is_noisy or any(model.bundled(name) is not None for name in names)


@mq.hookimpl
def markovq_results() -> list[mq.Result]:
    return [
        mq.Result(
            "link_quality",
            link_quality,
            "The delivered link's mean Werner parameter, fidelity and secret key rate per step.",
            automatic=_is_given,
            repeater_of=lambda repeater, quality: repeater,
            shows_quality=True,
        ),
        mq.Result(
            "best_cutoff",
            best_cutoff,
            "The cutoff with the highest secret key rate, or the fastest above a fidelity.",
            options=[
                mq.Option(
                    "min_fidelity",
                    "Find the fastest cutoff that keeps at least this fidelity.",
                    check=mq.checks.float_probability,
                ),
                mq.Option(
                    "max_cutoff",
                    "Search only cutoffs up to this; all of them, if they are few.",
                    check=mq.checks.whole(0),
                ),
            ],
            searches=True,
            repeater_of=with_cutoffs,
        ),
    ]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"werner": 0.98, "coherence_time": 100}]
