"""From a repeater to its best policy: what is honoured, what is refused, and which search runs."""

from __future__ import annotations

from itertools import count

import markovq as mq
from markovq_plugins.optimal.arrays.problem import DecisionProblem
from markovq_plugins.optimal.best_policy.following import FollowPolicy, PolicyScheme, PolicyTable
from markovq_plugins.optimal.best_policy.goals import Goal, KeyRate, Quickest
from markovq_plugins.optimal.best_policy.solving import PolicySolver, Solution

_CORE = "segments", "p", "a", "scheme", "plugins"
_HONOURED = (
    *("werner", "swap_werner", "coherence_time", "dephasing_time"),
    *("coherence_seconds", "dephasing_seconds"),
)
_REPLACED = "cutoff", "cutoff_seconds", "cutoff_rule", "simultaneous"
"""Like the scheme, these give way to the policy."""
_NOISE = "fresh_values", "swap_values", "depolarising_rates", "dephasing_rates"
_CLOSE = 1e-3
_ROUGH = 0.05


def without_scheme(repeater: mq.Repeater) -> mq.Repeater:
    """Return the repeater without what a policy replaces. Refuse all that it cannot honour."""
    model, given = repeater.model, repeater.arguments
    if model.kind == "symbolic":
        raise mq.MarkovqError("The best policy has no formula. Give numbers in place of symbols.")
    options = [name for name in given if name not in _CORE]
    # An outsider's option of the same name means something else.
    own = {name for name in options if model.bundled(name) is model.options[name]}
    dropped = [name for name in options if name not in own.intersection(_HONOURED)]
    plugins = [x for x in given.get("plugins", ()) if not isinstance(x, FollowPolicy | mq.Scheme)]
    plain = repeater.replace(scheme="doubling", plugins=plugins, **dict.fromkeys(dropped))
    unknown = [name for name in dropped if name not in own.intersection(_REPLACED)]
    refused = [x for x in unknown if (model.options[x] == plain.model.options[x]) is not True]
    refused = refused or [plain.protocol.describe(rule) for rule in plain.protocol.rules]
    noise, none = vars(plain.model.noise), vars(mq.Noise())
    if refused := refused or [x for x in noise if x not in _NOISE and noise[x] != none[x]]:
        route = " A route sets such times, and a plain fibre does not." * bool(
            model.step_seconds and "attempt_time" in refused
        )
        raise mq.MarkovqError(
            f"best_policy cannot honour {', '.join(refused)}. It covers p, a, werner, swap_werner "
            f"and the memories' times. Leave {'them' if refused[1:] else 'it'} out, or use "
            f"best_cutoff.{route}"
        )
    return plain


def following(plain: mq.Repeater, table: PolicyTable) -> mq.Repeater:
    """Return the repeater that follows a policy."""
    plugins = [*plain.arguments.get("plugins", ()), FollowPolicy(table)]
    return plain.replace(scheme=PolicyScheme.name, plugins=plugins)


def find(plain: mq.Repeater, min_fidelity: float | None) -> Solution:
    """Return the best policy of a repeater `without_scheme`."""
    goal, tried = _goal(plain.model, min_fidelity), count(1)
    name = f"Trying policies for {plain.segments:,} segments"
    with mq.progress.task(name) as update, mq.progress.shown_by(None):
        DecisionProblem.check_size(plain.segments)
        best = _search(plain, goal, PolicySolver(plain.model, lambda: update(next(tried), None)))
    if best.error > _ROUGH and (best.spacing or min_fidelity is None):
        cause = "Raise the limit `states` for a finer grid." if best.spacing else "p is too small."
        mq.warn(f"The best policy's results may be wrong by {best.error:.0%}. {cause}")
    return best


def _goal(model: mq.Model, min_fidelity: float | None) -> Goal:
    fresh = mq.Correlations(*[model.noise.undecayed(model.segments)] * 3)
    if min_fidelity is None and fresh.secret_fraction:
        return KeyRate()
    if min_fidelity is not None and (goal := Quickest((4 * min_fidelity - 1) / 3)).is_met(fresh):
        return goal
    wanted = "any secret key" if min_fidelity is None else f"a fidelity of {min_fidelity:.10g}"
    raise mq.MarkovqError(
        f"No policy gives {wanted}. The best fidelity that can be had is {fresh.fidelity:.10g}, "
        "with links that are never stored. Raise `werner` or take fewer segments."
    )


def _search(plain: mq.Repeater, goal: Goal, solver: PolicySolver) -> Solution:
    """Where it will do, the quickest policy is taken. It ignores storage, so its chain is small."""
    if not any(solver.storage.growth.values()):
        return solver.fastest()
    best = None if isinstance(goal, Quickest) or solver.storage.is_endless else solver.best(goal)
    if best and not best.spacing:
        return best
    unstored = solver.fastest()
    if best and best.mean > unstored.mean * (1 + best.error):
        return best
    quick = unstored._replace(link=mq.mean_delivery(following(plain, unstored.table))[1])
    if isinstance(goal, Quickest):
        return quick if goal.is_met(quick.link) else solver.best(goal)
    merit, most = goal.merit(quick.mean, quick.link), goal.merit(unstored.mean, unstored.link)
    if best:
        found = goal.merit(best.mean, best.link)
        if merit < found * (1 - min(best.error, _CLOSE)):
            return best
        most = min(most, found * (1 + best.error))
    elif most > merit * (1 + _CLOSE):
        raise mq.AccuracyError("The memories last too many steps to count. Take longer steps.")
    return quick._replace(error=quick.error + max(most / merit - 1, 0))
