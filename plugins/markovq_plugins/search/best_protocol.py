"""The swap tree and distillation with the highest key rate, or the fastest that keep a fidelity."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import markovq as mq
from markovq_plugins.search.strategies import Score, all_candidates, count_of_candidates, promising
from markovq_plugins.search.trials import CandidateSolver, SolvedCandidate

_ALL = 20_000
"""So many candidates are all tried."""
_SOME = 40_000
"""About so many subtrees are tried otherwise, or a tenth where a cutoff makes each slow."""
_WIDEST = 40
_RUNNERS_UP = 5
_MOST_ROUNDS = 20


@dataclass(frozen=True)
class RunnerUp:
    """A protocol, and the repeater's results with it.

    Examples
    --------
    >>> mq.Repeater(3, [0.1, 0.5, 0.5], 0.5).best_protocol().runners_up[0].scheme
    ((0, 1), 2)
    """

    scheme: Any
    """The swap tree, as nested pairs of segment numbers."""
    distill: dict[tuple[int, int], int]
    """The rounds of distillation on the links that have any, by their end nodes."""
    mean: float = field(metadata={"in_steps": True})
    """The mean waiting time, in steps."""
    werner: float
    """The mean Werner parameter of the delivered link."""
    fidelity: float
    """Its mean fidelity."""
    secret_key_rate: float = field(metadata={"per_second": "secret_bits_per_second"})
    """The secret bits per step."""


@dataclass(frozen=True)
class BestProtocol(RunnerUp):
    """The best protocol found, with the fields of a `RunnerUp`.

    Examples
    --------
    >>> r = mq.Repeater(3, [0.1, 0.5, 0.5], 0.5)
    >>> best = r.best_protocol()
    >>> r.replace(scheme=best.scheme, distill=best.distill).swap_tree()
    (0, (1, 2))
    """

    optimum: str
    """``"global"`` if the search was exhaustive; else ``"local"``."""
    runners_up: list[RunnerUp]
    """The next best, in order. Of protocols with equal results, such as mirror images, one."""


def best_protocol(
    repeater: mq.Repeater, max_distill: int, min_fidelity: float | None
) -> BestProtocol:
    """Return the swap tree and the distillation with the highest secret key rate.

    Where links are perfect, that is the fastest tree. The repeater's own `scheme` and `distill`
    are ignored, and its other options are kept. Up to 20,000 protocols are all tried; beyond that,
    only the promising ones.

    Parameters
    ----------
    max_distill
        The most rounds of distillation on each link of the tree.
    min_fidelity
        Minimise the mean waiting time among the protocols that keep this fidelity.

    Returns
    -------
    BestProtocol
        ``r.replace(scheme=best.scheme, distill=best.distill)`` is that repeater.

    Raises
    ------
    MarkovqError
        If no protocol gives a key or the fidelity; if a rule has no form for the tree engine; or
        for a list of cutoffs, whose meaning depends on the tree.
    TooLargeError
        For more than about 30 unequal segments, or 140 equal ones.

    Examples
    --------
    >>> r = mq.Repeater(2, 0.1, 0.9, werner=0.88, coherence_time=10_000)
    >>> r.best_protocol(max_distill=1).distill
    {(0, 1): 1, (1, 2): 1, (0, 2): 1}
    """
    segments, model = repeater.segments, repeater.model
    uniform = model.noise.uniform and not any(model.chances_between(0, segments))
    _refuse_if_too_many(_splits(segments, uniform), max_distill)
    protocol = _with_every_operation(repeater, max_distill).protocol
    uniform = uniform and all(rule.uniform for rule in protocol.rules)
    _refuse_if_too_many(splits := _splits(segments, uniform), max_distill)

    total, deadline = count_of_candidates(segments, max_distill), model.bundled("deadline")
    score = partial(_score, min_fidelity)
    name = f"Trying {f'all {total:,}' if total <= _ALL else 'the promising'} protocols"
    with (
        mq.progress.task(f"{name} of {segments} segments") as update,
        mq.progress.shown_by(None),
        mq.TreeSolver() as solver,
    ):
        try:
            trials = CandidateSolver(protocol, solver, deadline, update)
            if total <= _ALL:
                found = trials.solve(all_candidates(segments, max_distill))
            else:
                slow = any(model.bundled(x) is not None for x in ("cutoff", "distill_cutoff"))
                width = min(max(math.isqrt(_SOME // (10 if slow else 1) // splits), 2), _WIDEST)
                found = promising(trials, segments, max_distill, width, uniform, score)
        except mq.NoShortcut as reason:
            ages = model.bundled("cutoff") is not None and model.bundled("cutoff_rule") != "wait"
            cure = "A cutoff needs cutoff_rule='wait'." if ages else "Leave that option out."
            raise mq.MarkovqError(
                f"The search takes only options that keep subtrees independent: {reason}. {cure}"
            ) from None
    best, *others = _ranked(found, score, min_fidelity, max_distill)
    if best.werner < 1:  # refuses a rule whose effect on quality is unknown
        mq.mean_delivery(with_protocol(repeater, best))
    optimum = "global" if total <= _ALL and not trials.unsolved else "local"
    return BestProtocol(**vars(best), optimum=optimum, runners_up=others)


def with_protocol(repeater: mq.Repeater, best: RunnerUp) -> mq.Repeater:
    """Return the repeater that a result describes."""
    distils = best.distill or repeater.model.bundled("distill") is not None
    return repeater.replace(scheme=best.scheme, **({"distill": best.distill} if distils else {}))


def _splits(segments: int, uniform: bool) -> int:
    """Return the number of ways to cut a stretch in two, over all distinct stretches."""
    return max(segments**2 // 4 if uniform else math.comb(segments + 1, 3), 1)


def _refuse_if_too_many(splits: int, max_distill: int) -> None:
    if max_distill > _MOST_ROUNDS:
        raise mq.MarkovqError(
            f"max_distill is {max_distill}, and each round doubles the links that are needed. "
            f"Give at most {_MOST_ROUNDS}; 1 or 2 is usual."
        )
    if splits > (limit := mq.current_limits().joins):
        raise mq.TooLargeError(
            f"The search would try {splits:,} places for a swap; the limit is {limit:,}. Take "
            "fewer segments; for many equal ones, scheme='doubling' is a good tree. To raise the "
            "limit, use `with markovq.limits(joins=N):` or `--limit joins=N`."
        )


def _with_every_operation(repeater: mq.Repeater, rounds: int) -> mq.Repeater:
    """Return the repeater that has every height, and all the rounds on each."""
    model = repeater.model
    if model.kind == "symbolic":
        raise mq.MarkovqError("The search needs numbers, and this repeater has symbols.")
    for name in ("cutoff", "distill_cutoff"):
        if isinstance(model.bundled(name), tuple):
            raise mq.MarkovqError(
                f"{name} is a list, whose meaning depends on the tree. For a search, give one "
                "number; `best_cutoff` can then tune the list of the best protocol."
            )
    changes: dict[str, Any] = {"scheme": "sequential"}
    changes |= {name: None for name in ("deadline", "distill") if model.bundled(name) is not None}
    if rounds:
        changes["distill"] = [rounds] * repeater.segments
    tallest = repeater.replace(**changes)
    if rounds and tallest.model.bundled("distill") is None:
        raise mq.MarkovqError("Another plugin has the option `distill`. Leave max_distill out.")
    return tallest


def _score(min_fidelity: float | None, trial: SolvedCandidate) -> tuple[bool, float]:
    """Protocols that miss the goal rank by their fidelity, which leads a search towards it."""
    if min_fidelity is None and trial.link.secret_fraction > 0:
        return True, trial.link.secret_fraction / trial.mean
    if min_fidelity is not None and trial.link.fidelity >= min_fidelity:
        return True, 1 / trial.mean
    return False, trial.link.fidelity


def _ranked(
    found: list[SolvedCandidate], score: Score, min_fidelity: float | None, rounds: int
) -> list[RunnerUp]:
    if not found:
        raise mq.AccuracyError("The mean waiting time of every protocol is beyond floats.")
    ranked: list[RunnerUp] = []
    for candidate, mean, link in (x for x in sorted(found, key=score, reverse=True) if score(x)[0]):
        same = partial(math.isclose, rel_tol=1e-9)
        if not any(same(mean, x.mean) and same(link.werner, x.werner) for x in ranked):
            rate = link.secret_fraction / mean
            ranked.append(
                RunnerUp(
                    candidate.scheme(), candidate.distill(), mean, link.werner, link.fidelity, rate
                )
            )
            if len(ranked) > _RUNNERS_UP:
                break
    if not ranked:
        goal = "any secret key" if min_fidelity is None else f"a fidelity of {min_fidelity:g}"
        raise mq.MarkovqError(
            f"No protocol that was tried gives {goal}. The best fidelity found is "
            f"{max(x.link.fidelity for x in found):.6g}. Try max_distill={rounds + 1}, better "
            "links or memories, or fewer segments; min_fidelity=0 gives the fastest protocol."
        )
    return ranked
