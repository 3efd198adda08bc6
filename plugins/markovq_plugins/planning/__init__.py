"""A planner's questions: does this line beat a bare fibre, and which part is worth improving?"""

from __future__ import annotations

import markovq as mq
from markovq_plugins.planning.bound import RepeaterlessBound, repeaterless_bound
from markovq_plugins.planning.sensitivities import sensitivities

__all__ = ["RepeaterlessBound"]


@mq.hookimpl
def markovq_results() -> list[mq.Result]:
    return [
        mq.Result(
            "repeaterless_bound",
            repeaterless_bound,
            "The most key that the bare fibre could carry, beside this repeater's.",
            yields=True,
        ),
        mq.Result(
            "sensitivities",
            sensitivities,
            "By how many percent the wait and the key rate change for 1% more of each parameter.",
            yields=True,
        ),
    ]
