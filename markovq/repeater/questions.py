"""The methods of `Repeater` that solve or simulate it. Each only hands the work over."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal

from markovq.errors import MarkovqError
from markovq.numeric.kinds import Number, is_symbolic
from markovq.repeater.methods.choosing import Solvers, checked_method
from markovq.repeater.methods.solver import LUMPED, QUALITY, WAIT
from markovq.repeater.model import checks
from markovq.repeater.protocol import Protocol
from markovq.reports.notebook import tabular

if TYPE_CHECKING:
    import numpy as np

    from markovq.chain.chain import Chain
    from markovq.distribution.base import Distribution
    from markovq.repeater.methods.simulation.estimates import Estimate


class Questions:
    """What the core can answer of any repeater."""

    step_seconds: float | None = None
    """The length of a step, if `from_route` or `from_fiber` made this repeater."""
    protocol: Protocol
    _unprepared: Protocol
    _prepared: dict[str, Solvers]
    _shared: dict[Any, Any]
    """Work that serves other values of p and of the cutoff too. `replace` hands it on."""

    def _solvers(self, method: str = "auto") -> Solvers:
        if checked_method(method) not in self._prepared:
            self._prepared[method] = Solvers(self.protocol, method, shared=self._shared)
        return self._prepared[method]

    def methods(self, *, quality: bool = False) -> list[dict[str, Any]]:
        """Return every method, whether it serves this repeater, and why not. Nothing is solved.

        Parameters
        ----------
        quality
            Whether the methods would be asked for link quality, and not for the waiting time.

        Returns
        -------
        list of dict
            Rows with ``"method"``, ``"serves"`` and ``"why_not"``, in the order in which they are
            tried. The exact methods come first, and `waiting_time` takes their names. The three
            samplers serve `simulate` and `estimate`. A method "serves" as far as is known without
            exploring: a chain's size is counted or briefly forecast, and both err low. So a large
            chain may still be refused while it is built.

        Examples
        --------
        >>> rows = mq.Repeater(100, 0.1, 0.5, cutoff=20).methods()
        >>> [row["method"] for row in rows if row["serves"]]
        ['event_sampler', 'step_sampler']
        >>> rows[0]["why_not"]
        "Cutoff of the plugin 'cutoff' has no form as a join in this model"
        """
        # A scheme that plans its moves would solve the model for that, so it is judged unprepared.
        return tabular(Solvers(self._unprepared).rows(QUALITY if quality else WAIT))

    def waiting_time(
        self,
        *,
        method: Literal["auto", "tree", "sure_swaps", "rescaled", "ages", "chain"] = "auto",
        unit: Literal["steps", "s"] = "steps",
        step_time: Number | None = None,
        failure_time: Number | None = None,
    ) -> Distribution:
        """Return the distribution of the number of steps K until a link spans the repeater.

        Parameters
        ----------
        method
            ``"auto"`` picks the best that serves. Any other value is a name from `methods`:
            ``"tree"`` is the tree engine, ``"sure_swaps"`` serves swaps that never fail, and
            ``"rescaled"`` solves a long cutoff on coarser clocks. ``"chain"`` is the full Markov
            chain, which ``"ages"`` builds as arrays under a cutoff. Up to six segments, it uses
            none of the rules' shortcuts, so it checks the other methods.
        unit
            ``"s"`` gives seconds, for a repeater over a route or a fibre.
        step_time, failure_time
            With either, the result is the distribution of K * step_time + L * failure_time, where
            L counts the failed swaps. A `failure_time` needs the full chain. With ``unit="s"``
            both are in seconds.

        Returns
        -------
        Distribution
            Its `method` says how it was computed, and its `error` how accurately.

        Raises
        ------
        MarkovqError
            If the chosen method cannot serve, or the rules let a run get stuck.
        TooLargeError
            If the work would pass a limit. The message says what would work.
        AccuracyError
            If no method reaches a useful accuracy.

        Examples
        --------
        >>> t = mq.Repeater(4, 0.1, 0.5).waiting_time()
        >>> round(t.mean(), 3), t.ppf(0.99)
        (84.818, 344.0)
        """
        step, name = self._step(unit, step_time), str(unit)
        if unit == "steps" and (step_time is not None or failure_time is not None):
            name = "time units"
        if checks.checked("failure_time", 0 if failure_time is None else failure_time, _duration):
            from markovq.repeater.methods.explicit.method import two_time_scales

            if checked_method(method) == "tree":
                raise MarkovqError("The tree engine counts no failed swaps. Use method='chain'.")
            return two_time_scales(self.protocol, step, failure_time).scaled(1, name)
        steps = self._solvers(method).waiting_time()
        return steps if name == "steps" else steps.scaled(step, name)

    def _step(self, unit: str, step_time: Number | None) -> Number:
        if unit not in ("steps", "s"):
            raise MarkovqError(f"unit is {checks.shown(unit)}; give 'steps' or 's'.")
        if step_time is not None:
            if checks.checked("step_time", step_time, _duration) == 0:
                raise MarkovqError("step_time is 0; give a duration above 0.")
            return step_time
        if unit == "s" and self.step_seconds is None:
            raise MarkovqError(
                "The length of a step is unknown. Use Repeater.from_route or from_fiber, or give "
                "step_time."
            )
        return self.step_seconds if unit == "s" else 1

    def chain(self, *, count_failures: bool = False) -> Chain:
        """Return the Markov chain, with timed edges for generation and zero-time ones for swaps.

        Parameters
        ----------
        count_failures
            Whether to add the reward ``"failures"``, which counts the swaps that fail.

        Returns
        -------
        Chain
            It starts in its first state. If the rules let a run get stuck, the labels ``"stuck"``
            and ``"delivered"`` tell the two ends apart. If a rule makes a `Draw.operating`, as
            `pump` does, each state also names the error on each link, and an edge is a whole step.

        Raises
        ------
        TooLargeError
            If it has more states or edges than the limits allow.

        Examples
        --------
        >>> list(mq.Repeater(2, 0.3, 0.5).chain().states)
        ['00', '01', '10', '11', '[11]']
        """
        from markovq.repeater.methods.explicit.method import whole_chain

        return whole_chain(self.protocol, count_failures)

    def lumped_chain(self) -> Chain:
        """Return the smallest chain with the same waiting time.

        Its zero-time edges are eliminated, and states that behave alike are merged.

        Returns
        -------
        Chain
            A tree's is joined from its two halves' lumped chains where the rules allow it. Its
            `blocks` then hold pairs of the halves' lumped states; for all the states of a block,
            use ``r.chain().eliminate_zero_time().lump()``.

        Raises
        ------
        TooLargeError
            If it has more states or edges than the limits allow.

        Examples
        --------
        >>> len(mq.Repeater(4, 0.3, 0.5).lumped_chain())
        6
        """
        return self._solvers().ask(LUMPED, lambda solver: solver.lumped_chain())

    def simulate(self, runs: int, rng: int | np.random.Generator | None = None) -> np.ndarray:
        """Return the waiting times of independent runs, in steps. No chain is built.

        A simulation that would take hours warns early.

        Parameters
        ----------
        runs
            How many.
        rng
            A seed or a NumPy `Generator`.

        Returns
        -------
        numpy.ndarray
            Of integers. For their mean with its interval, and for link quality, see `estimate`.

        Raises
        ------
        MarkovqError
            If the repeater has symbols, or a run can never end.

        Examples
        --------
        >>> mq.Repeater(2, 1.0).simulate(3, rng=1)
        array([1, 1, 1])
        """
        from markovq.repeater.methods.simulation.sampling import simulate

        return simulate(self._solvers(), checks.checked("runs", runs, checks.whole(1)), rng)

    def estimate(
        self,
        runs: int | None = None,
        *,
        precision: float | None = None,
        rng: int | np.random.Generator | None = None,
        confidence: float = 0.95,
    ) -> Estimate:
        """Estimate the waiting time and the link quality by simulation, with intervals.

        Parameters
        ----------
        runs
            The number of runs; 10,000 by default. With `precision`, the most that are made.
        precision
            Go on until the intervals of the mean, the Werner parameter, the fidelity and the key
            rate each lie within this share of their estimate, such as 0.01.
        rng
            A seed or a NumPy `Generator`. A seed gives the same result on any number of cores.
        confidence
            The level of the intervals.

        Returns
        -------
        Estimate
            With `mean`, `std`, `werner`, `fidelity`, `secret_key_rate`, `runs` and
            ``interval(name)``; and with `times` and `fidelities`, one for each run.

        Raises
        ------
        MarkovqError
            If the repeater has symbols, or a run can never end.
        TooLargeError
            If the runs would pass the limit `edges`.

        Examples
        --------
        >>> r = mq.Repeater(3, 0.3, 0.9, "asap", coherence_time=100)
        >>> low, high = r.estimate(500, rng=1).interval("fidelity", 0.999)
        >>> low < r.link_quality().fidelity < high
        True
        """
        from markovq.repeater.methods.simulation.estimates import estimate

        return estimate(self._solvers(), runs, precision, rng, confidence)


def _duration(value: object) -> Number:
    number = checks.number(value)
    if not is_symbolic(number) and not 0 <= number < float("inf"):
        raise ValueError("give a finite duration, 0 or more")
    return number
