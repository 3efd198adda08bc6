"""The swap tree and distillation with the highest key rate, or the fastest that keep a fidelity."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, cast

import markovq as mq
from markovq_plugins.search.strategies import all_candidates, count_of_candidates, promising
from markovq_plugins.search.trials import CandidateSolver, SolvedCandidate
from markovq_plugins.search.tuning import rough_cutoff, with_one_cutoff

_ALL = 20_000
"""So many candidates are all tried."""
_SOME = 40_000
"""About so many subtrees are tried otherwise, or a tenth where a cutoff makes each slow."""
_WIDEST = 40
_RUNNERS_UP = 5
_MOST_ROUNDS = 20
_FINALISTS, _WITHIN_REACH = 4, 0.9
"""So many protocols get cutoffs of their own, if they have this share of the first one's rate."""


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
    cutoff: Any = field(default=None, kw_only=True, metadata={"in_steps": True})
    """The repeater's own cutoff, or with `tune_cutoff` the best for each height of the tree. A
    protocol that lies far behind keeps one for all heights."""
    distill_cutoff: Any = field(default=None, kw_only=True, metadata={"in_steps": True})
    """Likewise, for the rounds of distillation."""
    cutoff_seconds = cast(Any, None)
    """The cutoff in seconds, over a route or a fibre."""
    distill_cutoff_seconds = cast(Any, None)
    """Likewise."""
    secret_bits_per_second = cast("float | None", None)
    """The key rate per second, over a route or a fibre."""
    mean_seconds = cast("float | None", None)
    """The mean waiting time in seconds, over a route or a fibre."""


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
    repeater: mq.Repeater, max_distill: int, min_fidelity: float | None, tune_cutoff: bool = False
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
    tune_cutoff
        Ignore the repeater's own cutoffs, and give the leading protocols their best under the rule
        ``"wait"``. On weak links, only such protocols may give a key. The optimum is then local.
        A runner-up with one cutoff for all heights was not tuned, and could gain a little.

    Returns
    -------
    BestProtocol
        ``r.replace(scheme=best.scheme, distill=best.distill)`` is that repeater. With
        `tune_cutoff`, add ``cutoff_rule="wait"`` and the result's `cutoff` and `distill_cutoff`.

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
    if tune_cutoff:
        best, *others = _tuned(repeater, max_distill, min_fidelity)
        return BestProtocol(**vars(best), optimum="local", runners_up=others)
    found, optimum = _search(repeater, max_distill, min_fidelity)
    leaders = _leaders(found, min_fidelity)
    cutoffs = {name: repeater.model.bundled(name) for name in ("cutoff", "distill_cutoff")}
    if not (ranked := [_result(x, **cutoffs) for x in leaders if _score(min_fidelity, x)[0]]):
        cutoff = "tune_cutoff=True, " * repeater.model.noise.decays
        raise _nothing_found(found, min_fidelity, f"{cutoff}max_distill={max_distill + 1}")
    best, *others = ranked
    if best.werner < 1:  # refuses a rule whose effect on quality is unknown
        mq.mean_delivery(with_protocol(repeater, best))
    return BestProtocol(**vars(best), optimum=optimum, runners_up=others)


def _tuned(repeater: mq.Repeater, rounds: int, min_fidelity: float | None) -> list[RunnerUp]:
    """Return the leading protocols, each with its best cutoffs, the best first."""
    if repeater.model.tree is None:
        repeater = repeater.replace(scheme="doubling")
    free = with_one_cutoff(repeater, None, rounds > 0 or bool(repeater.model.bundled("distill")))
    found = _search(free, rounds, min_fidelity)[0]
    finalists = _leaders(found, min_fidelity)
    cutoff = None
    if is_tuned := free.model.noise.decays and finalists:
        first, merit = _result(finalists[0]), partial(_merit, min_fidelity)
        cutoff = rough_cutoff(with_protocol(free, first), bool(first.distill), merit)
    if cutoff is not None:
        found = _search(with_one_cutoff(free, cutoff, rounds > 0), rounds, min_fidelity)[0]
        finalists = _leaders(found, min_fidelity)
    near = _within_reach(finalists, min_fidelity) if is_tuned else []
    results = list(_with_best_cutoffs(free, list(map(_result, near)), min_fidelity))
    for other in finalists[len(near) :]:
        if _score(min_fidelity, other)[0]:
            twins = cutoff if other.candidate.distill() else None
            results.append(_result(other, cutoff=cutoff, distill_cutoff=twins))
    if not results:
        raise _nothing_found(found, min_fidelity, f"max_distill={rounds + 1}")
    return sorted(results, key=lambda x: -x.secret_key_rate if min_fidelity is None else x.mean)


def _within_reach(leaders: list[SolvedCandidate], min_fidelity: float | None) -> list[Any]:
    """Return those that cutoffs of their own may still lift above the first."""
    meets, most = _score(min_fidelity, leaders[0])
    near = [x for x in leaders if _score(min_fidelity, x) >= (meets, _WITHIN_REACH * most)]
    # Under a bound, a protocol that just misses it here may be the fastest with a shorter cutoff.
    return near[:_FINALISTS] if min_fidelity is None else leaders


def _with_best_cutoffs(
    repeater: mq.Repeater, protocols: list[RunnerUp], min_fidelity: float | None
) -> Iterator[RunnerUp]:
    with mq.progress.task(f"Tuning the cutoffs of {len(protocols)} protocols") as update:
        for done, protocol in enumerate(protocols):
            update(done, len(protocols))
            try:
                with mq.progress.shown_by(None):
                    own = with_protocol(repeater, protocol)
                    best = own.result("best_cutoff", min_fidelity=min_fidelity)
            except (mq.PluginError, mq.TooLargeError):
                raise
            except mq.MarkovqError:  # no cutoff lets this one meet the goal
                continue
            names = {x.name for x in fields(RunnerUp)} & {x.name for x in fields(best)}
            yield replace(protocol, **{name: getattr(best, name) for name in names})


def _search(
    repeater: mq.Repeater, max_distill: int, min_fidelity: float | None
) -> tuple[list[SolvedCandidate], str]:
    """Return the candidates that were solved, and whether those are all."""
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
    return found, "global" if total <= _ALL and not trials.unsolved else "local"


def with_protocol(repeater: mq.Repeater, best: RunnerUp) -> mq.Repeater:
    """Return the repeater that a result describes."""
    distils = best.distill or repeater.model.bundled("distill") is not None
    changes = {"scheme": best.scheme} | ({"distill": best.distill} if distils else {})
    if best.cutoff != repeater.model.bundled("cutoff"):
        changes |= {"cutoff": best.cutoff, "cutoff_rule": "wait"}
    if best.distill_cutoff != repeater.model.bundled("distill_cutoff"):
        changes["distill_cutoff"] = best.distill_cutoff
    return repeater.replace(**changes)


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


def _merit(min_fidelity: float | None, mean: float, link: mq.Correlations) -> tuple[bool, float]:
    """Protocols that miss the goal rank by their fidelity, which leads a search towards it."""
    if min_fidelity is None and link.secret_fraction > 0:
        return True, link.secret_fraction / mean
    if min_fidelity is not None and link.fidelity >= min_fidelity:
        return True, 1 / mean
    return False, link.fidelity


def _score(min_fidelity: float | None, trial: SolvedCandidate) -> tuple[bool, float]:
    return _merit(min_fidelity, trial.mean, trial.link)


def _leaders(found: list[SolvedCandidate], min_fidelity: float | None) -> list[SolvedCandidate]:
    """Return the best few. Of those with equal results, such as mirror images, only one."""
    same, leaders = partial(math.isclose, rel_tol=1e-9), list[SolvedCandidate]()
    for x in sorted(found, key=partial(_score, min_fidelity), reverse=True):
        if not any(same(x.mean, y.mean) and same(x.link.werner, y.link.werner) for y in leaders):
            leaders.append(x)
        if len(leaders) > _RUNNERS_UP:
            break
    return leaders


def _result(trial: SolvedCandidate, **cutoffs: Any) -> RunnerUp:
    candidate, mean, link = trial
    merits = mean, link.werner, link.fidelity, link.secret_fraction / mean
    return RunnerUp(candidate.scheme(), candidate.distill(), *merits, **cutoffs)


def _nothing_found(
    found: list[SolvedCandidate], min_fidelity: float | None, options: str
) -> mq.MarkovqError:
    if not found:
        return mq.AccuracyError("The mean waiting time of every protocol is beyond floats.")
    goal = "any secret key" if min_fidelity is None else f"a fidelity of {min_fidelity:g}"
    return mq.MarkovqError(
        f"No protocol that was tried gives {goal}. The best fidelity found is "
        f"{max(x.link.fidelity for x in found):.6g}. Try {options}, better links or memories, or "
        "fewer segments; min_fidelity=0 gives the fastest protocol."
    )
