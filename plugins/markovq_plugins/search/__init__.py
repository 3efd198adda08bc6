"""Search the swap trees, and the rounds of distillation on their links, for the best protocol."""

from __future__ import annotations

import markovq as mq
from markovq_plugins.search.best_protocol import (
    BestProtocol,
    RunnerUp,
    best_protocol,
    with_protocol,
)

__all__ = ["BestProtocol", "RunnerUp"]


@mq.hookimpl
def markovq_results() -> list[mq.Result]:
    rounds = "Also try up to so many rounds of distillation on each link of the tree."
    fidelity = "Find the fastest protocol that keeps at least this fidelity."
    cutoffs = "Also search each protocol's cutoffs, under the rule 'wait'."
    return [
        mq.Result(
            "best_protocol",
            best_protocol,
            "The swap tree and distillation with the highest key rate, or the fastest.",
            options=[
                mq.Option("max_distill", rounds, 0, mq.checks.whole(0), yields=True),
                mq.Option("min_fidelity", fidelity, check=mq.checks.float_probability, yields=True),
                mq.Option("tune_cutoff", cutoffs, False, yields=True),
            ],
            yields=True,
            searches=True,
            repeater_of=with_protocol,
        )
    ]
