"""`sweep`: compute the points of a grid that its table still lacks."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, closing, nullcontext
from typing import Any

from markovq.errors import MarkovqError, warn
from markovq.progress import has_display, task
from markovq.progress_display import is_watched, progress_shown
from markovq.repeater.model import checks
from markovq.repeater.plugins.loading import described
from markovq.sweeps.computing import compute
from markovq.sweeps.dispatch import completed
from markovq.sweeps.points import Points
from markovq.sweeps.store import Store, opened
from markovq.sweeps.table import Table
from markovq.sweeps.tasks import check_names, check_shared, own_plugins, registry_for, task_for
from markovq.workers import WorkerDied, usable_cores


def sweep(
    grid: Mapping[str, Iterable[Any]],
    *,
    path: str | os.PathLike[str] | None = None,
    results: Iterable[str] = (),
    quantiles: Iterable[float] = (),
    executor: Executor | None = None,
    workers: int | None = None,
    retry_failed: bool = False,
    progress: bool | None = None,
    **fixed: Any,
) -> Table:
    """Solve a repeater for every combination of the values in `grid`, and return the `Table`.

    ``sweep({"p": [0.1, 0.2], "a": np.linspace(0.5, 1, 6)}, segments=8)`` has twelve points. Other
    keywords are the same at every point, so a list there is one value, as it is for `Repeater`.
    A parameter is any keyword of `Repeater`, `from_route` or `from_fiber`, an option of a plugin's
    result, or the `method`, `step_time` or `failure_time` of `Repeater.waiting_time`.

    Parameters
    ----------
    grid
        The values of each parameter that varies.
    path
        A CSV file. Rows are appended as they finish, and those that it holds already are not
        computed again.
    results
        Plugins' results to add as columns, such as ``"best_cutoff"``.
    quantiles
        Levels, such as 0.99, whose quantiles to add as columns.
    executor
        Any `concurrent.futures.Executor`, or a Dask client, to compute the points.
    workers
        Without an executor, the number of processes. By default there is one per core.
    retry_failed
        Compute again the points that the file holds as failed.
    progress
        Whether to show progress on standard error. By default, only in a terminal or a notebook.
    **fixed
        The parameters that are the same at every point.

    Returns
    -------
    Table
        A list with one dict for each point. A point that fails has the message in its column
        ``error``, and one warning counts such points.

    Raises
    ------
    MarkovqError
        If a parameter is unknown, a value that all points share is bad, or the file has a row
        outside this grid. The file is then left unchanged.

    Examples
    --------
    >>> table = mq.sweep({"p": [0.25, 0.5]}, segments=1, workers=1)
    >>> [round(row["mean"], 9) for row in table]
    [4.0, 2.0]
    """
    fixed |= dict.fromkeys(_names(results), True)
    if levels := _levels(quantiles):
        fixed["quantiles"] = levels
    if plugins := own_plugins({"plugins": fixed.pop("plugins", ())}):
        fixed["plugins"] = plugins
    # Only for the newer options: stored tables know an older one's mapping by another digest.
    newer = [name for name, option in registry_for(fixed).options.items() if option.yields]
    points = Points(grid, fixed, as_lists=newer)
    _check(points)
    if executor is not None and workers is not None:
        raise MarkovqError("An executor has its own workers. Give only one of the two.")
    executor = _as_executor(executor)
    count = checks.checked(
        "workers", usable_cores() if workers is None else workers, checks.whole(1)
    )

    with opened(points, path) as store, _display(progress):
        if retry_failed:
            store.forget_failures()
        computed = _fill(store, executor, count)
        store.finish()
        table = Table(map(store.values, points.points), store.columns, points.varied, computed)
    _warn_of_trouble(table)
    return table


def _check(grid: Points) -> None:
    first = next(iter(grid.points.values())).keywords
    fixed = {name: value for name, value in first.items() if name not in grid.varied}
    for plugins, _ in grid.axes.get("plugins", [((), None)]):
        check_names({**first, "plugins": plugins})
        check_shared({**fixed, "plugins": plugins})


def _fill(store: Store, executor: Executor | None, workers: int) -> int:
    """Compute the missing rows, and return their number."""
    points = store.grid.points
    missing = [name for name in points if name not in store.rows]

    def submit(executor: Executor, name: str) -> Future[Any]:
        return executor.submit(compute, task_for(points[name].keywords))

    outcomes = completed(missing, submit, executor, workers)
    with closing(outcomes), task(f"Sweeping {len(points):,} points") as update:
        update(len(store.rows), len(points))
        for name, outcome in outcomes:
            store.add(name, outcome if isinstance(outcome, dict) else {"error": _loss(outcome)})
            update(len(store.rows), len(points))
    return len(missing)


def _loss(error: BaseException) -> str:
    if isinstance(error, WorkerDied) or type(error).__name__ == "KilledWorker":
        cause = f" ({error})" if isinstance(error, WorkerDied) else ""
        return (
            f"The worker died on this point, also when it ran alone{cause}. "
            "If memory ran out, lower the limits to have such points refused."
        )
    return f"The executor could not run this point: {described(error)}"


def _display(wanted: bool | None) -> AbstractContextManager[None]:
    """A display that the caller has installed, as the commands do, is left to do the work."""
    if has_display() or not (is_watched() if wanted is None else wanted):
        return nullcontext()
    return progress_shown(at_once=bool(wanted))


def _as_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # a Dask client, which must not reuse a failed result
        return executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise MarkovqError(
            f"The executor is {checks.shown(executor)}; give a concurrent.futures.Executor "
            "or a Dask Client."
        )
    return executor


def _names(results: Any) -> list[str]:
    names = (
        [results] if isinstance(results, str) or not isinstance(results, Iterable) else [*results]
    )
    if not all(isinstance(name, str) for name in names):
        raise MarkovqError(f"results is {checks.shown(results)}; give a list of results' names.")
    return names


def _levels(quantiles: Any) -> list[float]:
    levels = checks.checked("quantiles", quantiles, checks.each(checks.probability))
    return sorted({float(level) for level in (levels if isinstance(levels, tuple) else [levels])})


def _warn_of_trouble(table: Table) -> None:
    for column, verb in (("error", "failed"), ("warning", "gave a warning")):
        if messages := [row[column] for row in table if row[column]]:
            warn(
                f"{len(messages):,} of {len(table):,} points {verb}; see the column {column!r}. "
                f"The first: {messages[0]}"
            )
