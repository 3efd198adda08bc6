"""The names in a question, checked, and the names in its answer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from markovq.chain.linear.lifting import Numbers
from markovq.chain.states import State
from markovq.chain.walks.reachability import reachability_of
from markovq.errors import MarkovqError, suggestion
from markovq.messages import listing, shown
from markovq.numeric.kinds import Number
from markovq.reports.notebook import Fields

if TYPE_CHECKING:
    from markovq.chain.chain import Chain


def known_reward(chain: Chain, name: str) -> str:
    """Return `name` if it is `"time"` or one of the rewards."""
    names = ["time", *chain.reward_names]
    if not isinstance(name, str) or name not in names:
        raise MarkovqError(
            f"The chain has no reward {shown(name)}.{suggestion(name, names)} "
            f"Choose from {listing(names)}."
        )
    return name


def check_that_it_absorbs(chain: Chain) -> None:
    if not reachability_of(chain).absorbing.any():
        raise MarkovqError(
            "The chain has no absorbing state, so it never ends. Say which states end it, with "
            "`absorb_at(target)` or `--target`, or ask for its `stationary_distribution()`."
        )


def outcomes(chain: Chain, given: Any) -> np.ndarray:
    """Return the indices of the absorbing states that `given` names."""
    states = chain._resolve(given)
    ends = states[reachability_of(chain).absorbing[states]]
    if not len(ends):
        raise MarkovqError(
            f"given is {shown(given)}, which names no absorbing state, so the chain cannot end "
            "there. Name an outcome, or make it one with `absorb_at(target)` or `--target`."
        )
    return ends


def any_by_name(chain: Chain, flags: np.ndarray) -> np.ndarray:
    """Return for each of the user's names whether one of its states is flagged."""
    return chain._own.added(flags.astype(np.intp)) > 0


def sums_by_name(chain: Chain, numbers: Numbers, values: np.ndarray, what: str) -> np.ndarray:
    """Add up a lifted value per state to a result for each of the user's names."""
    return numbers.results(chain._own.added(values), what)


def keyed(
    chain: Chain, values: np.ndarray, what: str, chosen: np.ndarray | None = None
) -> dict[State, Number]:
    """Return a value for each of the user's names, or for those flagged, as a dict."""
    names = chain._own.names
    if chosen is not None:
        names, values = names._take(np.flatnonzero(chosen)), values[chosen]
    return Fields(zip(names, values.tolist(), strict=True), header=("state", what))
