"""Every method, in the order in which they are tried."""

from __future__ import annotations

from importlib import import_module
from typing import Any, Literal, NamedTuple

from markovq.repeater.methods.solver import LONG_RUN, LUMPED, QUALITY, RUNS, WAIT, Topic


class Method(NamedTuple):
    """A row of the table."""

    name: str
    """As `Repeater.methods` lists it. An exact one is also a value of ``method=``."""
    title: str
    """As the subject of a message."""
    path: str
    topics: tuple[Topic, ...]
    """What it can be asked about."""
    is_full_chain: bool = False
    """Whether it builds the protocol's whole chain, so that ``method="chain"`` allows it."""
    is_slow: bool = False
    """Whether it is too slow to better a usable answer, except with a share of the limits."""
    takes: Literal["steps", "joins", "other"] = "other"
    """Only the steps hold a rule's changes of quality, and only joins can restate them."""

    @property
    def module(self) -> Any:
        """It loads on first use, which keeps a tree's solve from importing SciPy."""
        return import_module(f"markovq.repeater.methods.{self.path}")


METHODS = (
    Method("tree", "The tree engine", "tree.method", (WAIT, QUALITY), takes="joins"),
    Method("sure_swaps", "The method for sure swaps", "sure_swaps.method", (WAIT, QUALITY)),
    Method("rescaled", "Rescaling", "rescaling.method", (WAIT, QUALITY)),
    Method("ages", "The chain of ages", "ages.method", (WAIT, QUALITY, LUMPED), True),
    Method(
        "chain",
        "The chain",
        "explicit.method",
        (WAIT, QUALITY, LUMPED, LONG_RUN),
        True,
        True,
        "steps",
    ),
    Method(
        "tree_sampler", "The sampler of trees", "simulation.tree_sampler", (RUNS,), takes="joins"
    ),
    Method("event_sampler", "The sampler of events", "simulation.event_sampler", (RUNS,)),
    Method(
        "step_sampler", "The sampler of steps", "simulation.step_by_step", (RUNS,), takes="steps"
    ),
)
