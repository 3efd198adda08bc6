"""The policy of swaps and discards with the highest key rate, or the quickest above a fidelity."""

from __future__ import annotations

import markovq as mq
from markovq_plugins.optimal.best_policy.gain import PolicyGain
from markovq_plugins.optimal.best_policy.result import BestPolicy, best_policy, policy_gain

__all__ = ["BestPolicy", "PolicyGain"]


@mq.hookimpl
def markovq_results() -> list[mq.Result]:
    text = "Find the quickest policy that keeps at least this fidelity."
    options = [mq.Option("min_fidelity", text, check=mq.checks.float_probability, yields=True)]
    best = "The policy of swaps and discards with the highest key rate, or the quickest."
    gain = "How much the best policy gains over the best cutoff."
    return [
        mq.Result(
            "best_policy",
            best_policy,
            best,
            options,
            yields=True,
            searches=True,
            repeater_of=lambda _, best: best.repeater,
        ),
        mq.Result("policy_gain", policy_gain, gain, options, yields=True, searches=True),
    ]
