"""The best policy as users get it."""

from __future__ import annotations

from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import markovq as mq
from markovq_plugins.optimal.best_policy.gain import PolicyGain, gain_over_cutoffs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from markovq_plugins.optimal.best_policy.solving import Solution


@dataclass
class BestPolicy:
    """The best policy, and the repeater's results with it. Printing it shows its rule.

    A policy decides by each link's *storage*: the steps for which it was stored, summed over the
    links that it was made from. Where links decay at unequal rates, a step counts as 1 for the
    fastest, and for the others in proportion.

    Examples
    --------
    >>> print(mq.Repeater(2, 0.045, 0.5, werner=0.99, coherence_time=166).best_policy())
    Key rate 0.00535206 per step, mean wait 101.054 steps, fidelity 0.944113.
    A step adds 1 to a link's storage. A swap adds up the storages of its links.
    10  discard (0, 1) once its storage passes 9; else wait
    01  discard (1, 2) once its storage passes 9; else wait
    11  swap at 1
    """

    mean: float = field(metadata={"in_steps": True})
    """The mean waiting time, in steps."""
    werner: float
    """The mean Werner parameter of the delivered link."""
    fidelity: float
    """Its mean fidelity."""
    secret_key_rate: float = field(metadata={"per_second": "secret_bits_per_second"})
    """The secret bits per step."""
    error: float
    """The relative error: how much better another policy could be, and what a grid may change."""
    error_x: float
    """The error rate in the X basis."""
    error_z: float
    """The error rate in the Z basis."""
    grid: float | None
    """The spacing of the grid of storage, in steps. None if every storage is told apart."""
    origin: InitVar[tuple[mq.Repeater, float | None, Solution]]
    secret_bits_per_second = cast("float | None", None)
    """The key rate per second, over a fibre."""
    mean_seconds = cast("float | None", None)
    """The mean waiting time in seconds, over a fibre."""

    def __post_init__(self, origin: tuple[mq.Repeater, float | None, Solution]) -> None:
        self._plain, self._min_fidelity, self._solution = origin

    @cached_property
    def repeater(self) -> mq.Repeater:
        """The repeater that follows the policy, to solve, simulate, draw or pickle."""
        from markovq_plugins.optimal.best_policy.finding import following

        return following(self._plain, self._solution.table)

    @cached_property
    def best_cutoff(self) -> PolicyGain:
        """The scheme and cutoff that come closest, as `policy_gain` finds them on first use."""
        return gain_over_cutoffs(self._plain, self._min_fidelity, self.mean, self.secret_key_rate)

    @property
    def gain(self) -> float:
        """The gain over the `best_cutoff`: 0.16 is 16% more key, or for a fidelity more links."""
        return self.best_cutoff.gain

    def rule(self) -> str:
        """Return the `thresholds` in words, with a line for each shape.

        Returns
        -------
        str

        Examples
        --------
        >>> print(mq.Repeater(2, 0.1, 0.5).best_policy().rule())
        10  wait
        01  wait
        11  swap at 1
        """
        from markovq_plugins.optimal.best_policy.reading import rule_text

        return rule_text(self._solution)

    def thresholds(self) -> list[dict[str, Any]]:
        """Return the policy as thresholds, as far as it is made of them.

        Returns
        -------
        list of dict
            Rows of ``shape``, ``action``, ``storage_of`` and ``above``. A shape's first row
            decides whose storage is above the value: that of a link, the sum of ``"all"``, or a
            difference such as ``"(0, 1) - (2, 3)"``. Its last row has no condition. If that names
            several actions, see the `table`.

        Examples
        --------
        >>> best = mq.Repeater(2, 0.045, 0.5, werner=0.99, coherence_time=166).best_policy()
        >>> best.thresholds()[0]
        {'shape': '10', 'action': 'discard (0, 1)', 'storage_of': '(0, 1)', 'above': 9}
        """
        from markovq_plugins.optimal.best_policy.reading import threshold_rows

        return list(threshold_rows(self._solution))

    def table(self) -> list[dict[str, Any]]:
        """Return the action in every state that a run can reach.

        Returns
        -------
        list of dict
            Rows of ``shape``, ``links``, ``storage`` and ``action``, with a storage for each link.
            On a `grid`, round each link's storage down to one that is listed.

        Examples
        --------
        >>> mq.Repeater(2, 0.045, 0.5, werner=0.99, coherence_time=166).best_policy().table()[0]
        {'shape': '10', 'links': [(0, 1)], 'storage': [0], 'action': 'wait'}
        """
        from markovq_plugins.optimal.best_policy.reading import table_rows

        return list(table_rows(self._solution))

    def plot(
        self,
        shape: str | None = None,
        ax: Axes | None = None,
        *,
        width: float | None = None,
        font_size: float | None = None,
    ) -> Axes:
        """Plot the regions in which two links wait, are swapped or are discarded.

        Parameters
        ----------
        shape
            A shape with two links, such as ``"1[11]0"``. By default, one with the most actions.
        ax
            The axes to draw on; by default those of a new figure.
        width, font_size
            The figure's width in inches, and the size of its type in points.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        MarkovqError
            If the policy reaches no such shape, or ignores storage.

        Examples
        --------
        >>> best = mq.Repeater(3, 0.1, 0.5, werner=0.99, coherence_time=200).best_policy()
        >>> best.plot("101").get_xlabel()
        'Storage of link (0, 1) (steps)'
        """
        from markovq_plugins.optimal.best_policy.regions import plot_regions

        return plot_regions(self._solution, shape, ax, width, font_size)

    def __str__(self) -> str:
        numbers = (
            f"Key rate {self.secret_key_rate:.6g} per step, mean wait {self.mean:.6g} steps, "
            f"fidelity {self.fidelity:.6g}."
        )
        if self._min_fidelity is not None and self.error > 0.01:
            numbers += f" One that tosses coins may be up to {self.error:.0%} quicker."
        return f"{numbers}\n{self.rule()}".rstrip()


def best_policy(repeater: mq.Repeater, min_fidelity: float | None) -> BestPolicy:
    """Return the policy with the highest secret key rate, or the quickest above a fidelity.

    A policy sees every link, and how much each has decayed. In the swap phase it picks one swap or
    one discard, sees the outcome, and picks again or stops. It replaces the repeater's scheme and
    cutoff. Every node knows everything at once, so this bounds what a real protocol can reach.

    The search is exact if its states fit the limit `states`. Otherwise it uses a grid of storage,
    and warns if the error passes 5%.

    Parameters
    ----------
    min_fidelity
        Minimise the mean waiting time among the policies that keep this mean fidelity.

    Returns
    -------
    BestPolicy

    Raises
    ------
    MarkovqError
        If no policy gives a key or the fidelity. Also for any rule, and for any option but
        `werner`, `swap_werner`, the memories' times and those that the policy replaces.
    TooLargeError
        If even a coarse grid passes the limit `states`, as it does from about eight segments on.

    Examples
    --------
    >>> r = mq.Repeater(4, 0.085, 0.5, coherence_time=88.525)
    >>> round(r.best_policy().secret_key_rate, 9)
    0.000588751
    """
    from markovq_plugins.optimal.best_policy.finding import find, without_scheme
    from markovq_plugins.optimal.best_policy.reading import per_step

    plain = without_scheme(repeater)
    solution = find(plain, min_fidelity)
    mean, link = solution.mean, solution.link
    return BestPolicy(
        mean=mean,
        werner=link.werner,
        fidelity=link.fidelity,
        secret_key_rate=link.secret_fraction / mean,
        error=solution.error,
        error_x=link.error_x,
        error_z=link.error_z,
        grid=solution.spacing and solution.spacing / per_step(solution),
        origin=(plain, min_fidelity, solution),
    )


def policy_gain(repeater: mq.Repeater, min_fidelity: float | None) -> PolicyGain:
    """Return how much `best_policy` gains over the best cutoff.

    That is the best that `best_cutoff` finds for ``"doubling"`` under the rules ``"wait"`` and
    ``"link"``, and for ``"dynamic"`` and ``"asap"`` under ``"link"``. One that is out of reach is
    left out, with a warning.

    Parameters
    ----------
    min_fidelity
        Compare the rates of links at this fidelity, instead of the key rates.

    Returns
    -------
    PolicyGain

    Raises
    ------
    MarkovqError
        Where `best_policy` or `best_cutoff` does.

    Examples
    --------
    >>> r = mq.Repeater(3, 0.2, 0.6, werner=0.99, coherence_time=60)
    >>> round(r.policy_gain().gain, 2)
    0.13
    """
    return best_policy(repeater, min_fidelity).best_cutoff
