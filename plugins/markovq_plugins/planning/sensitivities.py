"""d ln(result) / d ln(parameter), by differences of the mean wait and the mean correlations.

The secret fraction has a kink where it reaches 0, so its own derivative is taken exactly.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import markovq as mq

_CENTRAL = {-1: -0.5, 1: 0.5}
_FROM_BELOW = {-2: 0.5, -1: -2.0, 0: 1.5}
"""For each multiple of the step in ln(parameter), its weight in the derivative."""
_STEPS = 1e-4, 0.03
_MEMORY_TIMES = ("coherence_time", "coherence_seconds", "dephasing_time", "dephasing_seconds")


def sensitivities(repeater: mq.Repeater) -> list[dict[str, Any]]:
    """Return how much the wait and the key rate depend on each span and each node.

    A sensitivity is d ln(result) / d ln(parameter). If it is 0.4, then 1% more of the parameter
    gives 0.4% more of the result. `mq.figures.plot_sensitivities` draws them as bars.

    Returns
    -------
    list of dict
        A row for each segment's `p` and `werner`, each inner node's `a`, and each node's memory
        times, where the repeater has some. Its keys are ``"parameter"``, ``"index"`` (the place in
        that option's list, so ``a`` at index 0 belongs to node 1), ``"mean"`` and
        ``"secret_key_rate"``. The last is None if the repeater gives no key. It is infinite for
        the `werner` of perfect links, since the first errors cost the most key. Both are None
        where the changed repeater cannot be solved. They are good to about the 2/3 power of the
        method's error: 1e-7 as a rule, and 1e-3 on a long route.

    Raises
    ------
    TooLargeError
        If there are more rows than the limit `joins`.

    Examples
    --------
    >>> rows = mq.Repeater(2, [0.1, 0.01], 0.5).sensitivities()
    >>> [(row["parameter"], row["index"], round(row["mean"], 3)) for row in rows[:3]]
    [('p', 0, -0.017), ('p', 1, -0.984), ('a', 0, -1.0)]
    """
    if 3 * repeater.segments > (limit := mq.current_limits().joins):
        raise mq.TooLargeError(
            f"{repeater.segments:,} segments have over {limit:,} parameters, which is the limit "
            "`joins`. Change one of them for all segments at once, with `replace`."
        )
    subtrees: dict[Any, Any] = {}
    base = mq.delivery_of(repeater, subtrees)
    parameters = [
        (name, values, i) for name, values in _lists(repeater) for i in range(len(values))
    ]
    rows: list[dict[str, Any]] = []
    refusals: dict[str, str] = {}
    with mq.progress.task(f"Varying {len(parameters):,} parameters") as update:
        for name, values, index in parameters:
            try:
                with mq.progress.shown_by(None):
                    mean, key = _sensitivity(repeater, base, subtrees, name, values, index)
            except mq.PluginError:
                raise
            except mq.MarkovqError as error:
                refusals[name], mean, key = str(error), None, None
            rows.append({"parameter": name, "index": index, "mean": mean, "secret_key_rate": key})
            update(len(rows), len(parameters))
    for name, reason in refusals.items():
        mq.warn(f"The sensitivity to {name} is left out, since it cannot be changed: {reason}")
    return rows


def _lists(repeater: mq.Repeater) -> Iterator[tuple[str, list[float]]]:
    """Yield each parameter with its value at every segment or node."""
    model, n = repeater.model, repeater.segments
    yield "p", [float(model.p(i)) for i in range(n)]
    yield "a", [float(model.a(node)) for node in range(1, n)]
    given = {"werner": (1.0 if model.bundled("werner") is None else model.bundled("werner"), n)}
    given |= {name: (model.bundled(name), n + 1) for name in _MEMORY_TIMES if model.bundled(name)}
    for name, (value, count) in given.items():
        yield name, [*map(float, value if isinstance(value, tuple) else [value] * count)]


def _sensitivity(
    repeater: mq.Repeater,
    base: mq.Delivery,
    subtrees: dict[Any, Any],
    name: str,
    values: list[float],
    index: int,
) -> tuple[float, float | None]:
    """Return that of the mean, and that of the key rate."""
    value, step = values[index], min(max(base.error ** (1 / 3), _STEPS[0]), _STEPS[1])
    at_most_1 = name not in _MEMORY_TIMES and value * math.exp(step) > 1
    weights = {} if value in (0, math.inf) else _FROM_BELOW if at_most_1 else _CENTRAL
    mean = x = z = 0.0
    for multiple, weight in weights.items():
        changed = [*values[:index], value * math.exp(multiple * step), *values[index + 1 :]]
        found = mq.delivery_of(repeater.replace(**{name: changed}), dict(subtrees), quiet=True)
        mean += weight / step * math.log(found.mean / base.mean)
        x += weight / step * (found.link.x - base.link.x)
        z += weight / step * (found.link.z - base.link.z)
    digits = math.ceil(-2 * math.log10(step)) + 1  # beyond them lies only the method's error
    if not (fraction := base.link.secret_fraction):
        return round(mean, digits) + 0.0, None
    gain = _gain(base.link.x, x) + _gain(base.link.z, z)
    return round(mean, digits) + 0.0, round(gain / fraction - mean, digits) + 0.0


def _gain(correlation: float, change: float) -> float:
    """Return the change of -h((1 - c) / 2) that comes with a small change of c."""
    if correlation < 1 - 1e-12:
        return change * math.atanh(correlation) / math.log(2)
    return math.inf if change > 0.1 else 0.0  # only `werner` can spoil a perfect correlation
