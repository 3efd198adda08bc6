"""Link quality: the Werner parameter, fidelity and secret key rate of the delivered link."""

from __future__ import annotations

from typing import Any

import markovq as mq
from markovq_plugins.quality.best_cutoff import best_cutoff
from markovq_plugins.quality.decay import Decay
from markovq_plugins.quality.merit import link_quality


def _from_0_to_1(value: Any) -> float:
    if getattr(value, "free_symbols", None):
        raise ValueError("give a number; link quality has no formulas")
    return float(mq.checks.probability(value))


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    return [
        mq.Option(
            "werner",
            "A new link's Werner parameter: one value, or one per segment. 1 if left out.",
            check=mq.checks.each(_from_0_to_1),
        ),
        mq.Option(
            "coherence_time",
            "The memories' coherence time in steps: one value, or one per node, ends included.",
            check=mq.checks.each(mq.checks.positive),
        ),
    ]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    Decay(model)  # checks the lists' lengths; quality has no bearing on the waiting time
    return []


@mq.hookimpl
def markovq_results() -> list[mq.Result]:
    return [
        mq.Result(
            "link_quality",
            link_quality,
            "The delivered link's mean Werner parameter, fidelity and secret key rate per step.",
            automatic=lambda model: (
                model.options["werner"] is not None or model.options["coherence_time"] is not None
            ),
        ),
        mq.Result(
            "best_cutoff",
            best_cutoff,
            "The cutoff with the highest secret key rate, or the fastest above a fidelity.",
            options=[
                mq.Option(
                    "min_fidelity",
                    "Find the fastest cutoff that keeps at least this fidelity.",
                    check=_from_0_to_1,
                ),
                mq.Option(
                    "max_cutoff",
                    "Search only cutoffs up to this; all of them, if they are few.",
                    check=mq.checks.whole(0),
                ),
            ],
        ),
    ]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"werner": 0.98, "coherence_time": 100}]
