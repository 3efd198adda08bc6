"""The cutoff with the highest key rate, or the fastest one that keeps a fidelity."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any, cast

import markovq as mq
from markovq_plugins.quality.climbing import Point, climb, climb_roughly, last_within
from markovq_plugins.quality.merit import quality_of
from markovq_plugins.quality.starts import coarse_scale, rough_start, with_longer_steps
from markovq_plugins.quality.trials import ENDLESS, CutoffTrials, at_most

_FEW = 1_000
_SHORT = (0, 1, 2, 3, 4, 5, 6, 8, 11, 16)
_HOPELESS = 1.5
"""Once a short cutoff makes the wait so many times as long, no shorter one is tried."""


@dataclass(frozen=True)
class BestCutoff:
    """The best cutoff found, and the repeater's results with it.

    Examples
    --------
    >>> r = mq.Repeater(4, 0.2, 0.6, cutoff_rule="wait", werner=0.99, coherence_time=100)
    >>> best = r.best_cutoff()
    >>> r.replace(cutoff=best.cutoff).link_quality().fidelity == best.fidelity
    True
    """

    cutoff: int | list[int | None] | None = field(metadata={"in_steps": True})
    """One per height for the rule ``"wait"``. None where it is best to have no cutoff."""
    mean: float = field(metadata={"in_steps": True})
    """The mean waiting time, in steps."""
    werner: float
    """The mean Werner parameter of the delivered link."""
    fidelity: float
    """Its mean fidelity."""
    secret_key_rate: float = field(metadata={"per_second": "secret_bits_per_second"})
    """The secret bits per step."""
    optimum: str
    """``"global"`` if every cutoff up to `max_cutoff` was tried; else ``"local"``."""
    error_x: float = math.nan
    """The error rate in the X basis."""
    error_z: float = math.nan
    """The error rate in the Z basis."""
    distill_cutoff: int | list[int | None] | None = field(default=None, metadata={"in_steps": True})
    """With `distill`, one per round, lowest first; a single one if `distill` is a mapping."""
    method: str = field(default="", compare=False)
    """How the results were computed."""
    error: float = field(default=math.nan, compare=False)
    """Their estimated relative error."""
    secret_bits_per_second = cast("float | None", None)
    """The key rate per second, over a route or a fibre."""
    mean_seconds = cast("float | None", None)
    """The mean waiting time in seconds, over a route or a fibre."""
    cutoff_seconds = cast(Any, None)
    """The cutoff in seconds, over a route or a fibre."""
    distill_cutoff_seconds = cast(Any, None)
    """Likewise."""


def best_cutoff(
    repeater: mq.Repeater, min_fidelity: float | None, max_cutoff: int | None
) -> BestCutoff:
    """Return the cutoff with the highest secret key rate, or the fastest above a fidelity.

    The search keeps to the repeater's own `cutoff_rule`, and ignores a cutoff that it has. With
    `distill`, it tunes `distill_cutoff` too. Where attempts take many steps, as on a route, it
    finds each cutoff to about 5%, which gives the rate to about 0.1%.

    Parameters
    ----------
    min_fidelity
        Minimise the mean waiting time among the cutoffs that keep this fidelity.
    max_cutoff
        Try no longer cutoff than this. If that leaves at most 1,000 choices, all are tried.

    Returns
    -------
    BestCutoff
        Unless all were tried, cutoffs that no neighbouring ones beat.

    Raises
    ------
    MarkovqError
        If no cutoff gives a key or the fidelity, if it can gain neither quality nor time, or
        if `distill` comes without the rule ``"wait"``.
    TooLargeError
        If the search is still climbing where no method reaches.

    Examples
    --------
    >>> r = mq.Repeater(3, 0.2, 0.6, "dynamic", werner=0.99, coherence_time=60)
    >>> r.best_cutoff().cutoff, r.best_cutoff(min_fidelity=0.9).cutoff
    (3, 4)
    """
    goal = "any secret key" if min_fidelity is None else f"a fidelity of {min_fidelity:g}"
    failure = f"No cutoff gives {goal}."
    name = f"Trying cutoffs for {repeater.segments:,} segments"
    with mq.progress.task(name) as update, mq.progress.shown_by(None):
        trials = CutoffTrials(repeater, min_fidelity, update)
        decays = _decays(repeater)
        _refuse_if_hopeless(trials, failure)
        exhaustive = max_cutoff is not None and (max_cutoff + 1) ** trials.levels <= _FEW
        if max_cutoff is not None and exhaustive:
            best = max(product(range(max_cutoff + 1), repeat=trials.levels), key=trials.score)
        else:
            best = _search(trials, most := ENDLESS if max_cutoff is None else max_cutoff)
            aims_at_speed = min_fidelity is not None or not decays
            if aims_at_speed and not trials.is_stepped and _may_save_time(trials):
                best = _with_short_cutoffs(trials, best, most)
        _refuse_if_cut_short(trials, best)
        if max_cutoff is None:
            best = _without_idle_cutoffs(trials, best)
        mean, quality, caveats = trials[best]
    if not trials.is_acceptable(quality):
        raise mq.MarkovqError(f"{failure} The best found has fidelity {quality.fidelity:g}.")
    for caveat in caveats:
        mq.warn(caveat)
    optimum = "global" if exhaustive and not trials.too_large else "local"
    return BestCutoff(mean=mean, optimum=optimum, **vars(quality), **trials.as_options(best))


def with_cutoffs(repeater: mq.Repeater, best: BestCutoff) -> mq.Repeater:
    """Return the repeater that the result describes."""
    rounds = {"distill_cutoff": best.distill_cutoff} if repeater.model.bundled("distill") else {}
    return repeater.replace(cutoff=best.cutoff, **rounds)


def _refuse_if_hopeless(trials: CutoffTrials, failure: str) -> None:
    repeater = trials.repeater
    noise = repeater.model.noise
    fresh = quality_of(mq.Delivery(1, noise.delivered(repeater.segments), "", 0))
    improves = repeater.protocol.changes_quality or any(map(_may_improve, repeater.protocol.rules))
    if not trials.is_acceptable(fresh) and not improves:
        raise mq.MarkovqError(
            f"{failure} Even links that never wait deliver a fidelity of only "
            f"{fresh.fidelity:g}; raise `werner` or take fewer segments."
        )
    if not _decays(repeater) and not _may_save_time(trials):
        raise mq.MarkovqError(
            "Links do not decay in this model, so a cutoff gains nothing. "
            "Give a coherence_time or a dephasing_time."
        )


def _decays(repeater: mq.Repeater) -> bool:
    return repeater.model.noise.decays or repeater.protocol.changes_quality


def _may_improve(rule: mq.Rule) -> bool:
    """Whether a rule has operations of its own, which can make links better than new ones."""
    hooks = "distillation_rounds", "swap_operation"
    return any(getattr(type(rule), name) is not getattr(mq.Rule, name) for name in hooks)


def _refuse_if_cut_short(trials: CutoffTrials, best: Point) -> None:
    """Refuse unless the cutoffs that were too large lie well beyond the best."""
    if any(at_most(point, [x + 2 for x in best]) for point in trials.too_large):
        tree = (
            ""
            if trials.by_height
            else "Use a tree with cutoff_rule='wait', which is quick at any size. "
        )
        raise mq.TooLargeError(
            "The search for the best cutoff was still climbing at "
            f"{trials.as_options(best)['cutoff']}, beyond which the chain is too large. {tree}"
            "Give that cutoff as max_cutoff, or raise the limit `states`, of which the search "
            "takes a quarter."
        )


def _search(trials: CutoffTrials, most: int) -> Point:
    if not _decays(trials.repeater) and trials.can_do_without:
        return (most,) * trials.levels
    start = _from_coarse_clock(trials, most) or rough_start(trials, most)
    if trials.min_fidelity is None or not start:
        return (climb_roughly if trials.is_stepped else climb)(trials.score, start, most)
    if most == ENDLESS and trials.can_do_without and trials.score((most,) * len(start))[0] == 1:
        return (most,) * len(start)  # the bound holds without a cutoff

    # A bound is a ridge on which steps along the axes get stuck. So search the lower heights, and
    # give the top one the longest cutoff that the bound then allows.
    last = start

    def completed(lower: Point) -> Point:
        nonlocal last
        last = _longest_within_bound(trials, (*lower, last[-1]), len(lower), most)
        return last

    search = climb_roughly if trials.is_stepped else partial(climb, smooth=False)
    lower = search(lambda lower: trials.score(completed(lower)), start[:-1], most)
    return completed(lower)


def _longest_within_bound(trials: CutoffTrials, point: Point, level: int, most: int) -> Point:
    """Return the point with the longest cutoff at one level that keeps the fidelity."""
    last = -math.inf

    def margin(cutoff: int) -> float:
        if (rank := trials.score(_with(point, level, cutoff))[0]) < 0:
            return math.inf if rank == -1 else -math.inf
        return trials[_with(point, level, cutoff)].quality.fidelity - (trials.min_fidelity or 0)

    def saturated(cutoff: int) -> bool:
        nonlocal last
        before, last = last, trials.score(_with(point, level, cutoff))[1]
        return math.isclose(before, last, rel_tol=1e-10)

    guess = point[level] if point[level] < ENDLESS else _SHORT[-1]
    return _with(point, level, last_within(margin, guess, most, saturated))


def _may_save_time(trials: CutoffTrials) -> bool:
    """Whether a cutoff may shorten the wait, by ending a pause or by forestalling a failure."""
    options = trials.as_options((ENDLESS - 1,) * trials.levels)
    return len(trials.repeater.replace(**options).protocol.rules) > 1 or "distill_cutoff" in options


def _with_short_cutoffs(trials: CutoffTrials, best: Point, most: int) -> Point:
    """Look for a faster point among short cutoffs, which `_search` takes to cost time."""
    is_cheap = trials.by_height or trials.repeater.segments <= 3
    shorts = [x for x in (_SHORT if is_cheap else _SHORT[:5]) if x <= most]
    before = None
    while best != before:
        before = best
        for level, own in enumerate(before):
            nearby = [own // 2, own - 1] if 0 < own < _FEW else []
            for cutoff in sorted({*shorts, *nearby}, reverse=True):
                point = _with(best, level, cutoff)
                if trials.score(point)[0] < 0 or trials.score(best)[0] < 0:
                    continue
                if cutoff < own and trials[point].mean > _HOPELESS * trials[best].mean:
                    break
                retuned = _retuned(trials, point, level, most, trials[best].mean)
                found = max(point, retuned, key=trials.score)
                rank, value = trials.score(found)
                if rank == 1 and (rank, value * (1 - 1e-10)) > trials.score(best):
                    best = found
    return best


def _retuned(trials: CutoffTrials, point: Point, level: int, most: int, mean: float) -> Point:
    """Let the next level spend the fidelity that this one gains, if that may beat a mean."""
    other = level - 1 if level else 1
    if other == len(point) or trials.min_fidelity is None:
        return point
    rank = trials.score(free := _with(point, other, most))[0]
    if rank == 0 and trials[free].mean < mean:
        return _longest_within_bound(trials, point, other, most)
    return free


def _with(point: Point, level: int, cutoff: int) -> Point:
    return (*point[:level], cutoff, *point[level + 1 :])


def _from_coarse_clock(trials: CutoffTrials, most: int) -> Point | None:
    """Search a repeater with longer steps, where trials are cheap. Its best is a good start."""
    if (scale := coarse_scale(trials, most)) is None:
        return None
    try:
        coarse = CutoffTrials(with_longer_steps(trials.repeater, scale), trials.min_fidelity)
        best = _search(coarse, most if most == ENDLESS else int(most / scale))
    except mq.MarkovqError:
        return None
    start = tuple(min(most, round((x + 0.5) * scale)) for x in best)
    return start if max(start) < ENDLESS and trials.score(start)[0] == 1 else None


def _without_idle_cutoffs(trials: CutoffTrials, best: Point) -> Point:
    """Drop each cutoff that does no good."""
    if not trials.can_do_without:
        return best
    for level in range(len(best)):
        without = _with(best, level, ENDLESS)
        rank, value = trials.score(best)
        if trials.score(without) >= (rank, value * (1 - 1e-10)):
            best = without
    return best
