"""A chain's report as an object."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from markovq.chain.queries import intervals
from markovq.chain.queries.analysis.columns import table_of_states
from markovq.chain.queries.analysis.entries import by_text
from markovq.chain.queries.analysis.findings import Findings
from markovq.chain.queries.analysis.request import SHOWN, Request
from markovq.chain.queries.analysis.sections import ReportSections
from markovq.chain.queries.analysis.wording import stopping_rule
from markovq.chain.queries.arguments import any_by_name
from markovq.chain.walks.reachability import reachability_of
from markovq.reports.sections import Part, Section
from markovq.reports.text import plain_text

if TYPE_CHECKING:
    from markovq.chain.chain import Chain
    from markovq.chain.queries.sensitivities import Sensitivities


class Analysis(Mapping[str, Any]):
    """All that `markovq analyze` reports on a chain. Get one from `Chain.analyze`.

    It prints as the command's tables, and a notebook shows those with pictures. As a mapping, it
    has the keys of the command's JSON, in which states are text.

    Attributes
    ----------
    chain
        The chain that was analysed, which starts at `start` and in which the target absorbs.
    start, given, times
        The arguments `start`, `given` and `at`.

    Examples
    --------
    >>> edges = [("new", "new", 0.5), ("new", "paid", 0.125), ("new", "left", 0.375)]
    >>> analysis = mq.Chain.from_edges(edges).analyze()
    >>> analysis["mean"], analysis["absorption_probabilities"]
    (2.0, {'paid': 0.25, 'left': 0.75})
    """

    def __init__(self, chain: Chain, request: Request) -> None:
        if request.intervals:
            intervals.check_observed(chain)
            intervals.check_rounds(request.level, request.resamples)
        self._request, self._findings = request, Findings(chain, request)
        self.chain: Chain = self._findings.chain
        if request.start is not None:
            self.chain = self.chain._started(self.chain._resolve_start(request.start))
        self.start, self.given, self.times = request.start, request.given, tuple(request.at)
        self._report = report = self._findings.summary()
        if "mean_rewards" in report:
            report |= {"horizon": request.horizon, "discount": request.discount}
            report |= {"half_cycle": True} if request.half_cycle else {}
        self._sensitivities = self._findings.sensitivities() if request.sensitivities else []
        if request.sensitivities:
            report["sensitivities"] = {one.quantity: _as_data(one) for one in self._sensitivities}
        moving = any_by_name(chain, ~reachability_of(self._findings.chain).absorbing).sum()
        is_small = 1 < moving <= SHOWN and chain.kind != "symbolic"
        if (request.all_starts or is_small) and self._by_start:
            report["by_start"] = by_text(self._by_start)
        if request.intervals:
            report["intervals"] = _intervals(chain, request)

    def __getitem__(self, key: str) -> Any:
        return self._report[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._report)

    def __len__(self) -> int:
        return len(self._report)

    def __repr__(self) -> str:
        return plain_text(self.sections())

    def sections(self) -> list[Part]:
        """Return the report as it is shown, which stays short however large the chain.

        Returns
        -------
        list
            Lines of text, and tables as `Section(rows, header, title)`.

        Examples
        --------
        >>> mq.Chain.from_matrix([[0.5, 0.5], [0, 1]]).analyze().sections()[0]
        '2 states (1 absorbing), 2 edges'
        """
        return list(ReportSections(self._report, self._request).parts())

    def table(self) -> Section:
        """Return the table that `markovq analyze -o` saves: a row for each state, with all digits.

        Returns
        -------
        Section
            Its `rows` and `header` hold the results from each start, and a column for each further
            question. Answers that belong to no state are in a last row, `(from the start)`.

        Examples
        --------
        >>> table = mq.Chain.from_matrix([[0.5, 0.5], [0, 1]], ["up", "down"]).analyze().table()
        >>> table.header, table.rows
        (['start', 'mean time', 'P(down)'], [['up', 2.0, 1.0]])
        """
        return table_of_states(self.chain._own.names, self._by_start, self._report, self._request)

    def report(self, path: str | os.PathLike[str], title: str = "A Markov chain") -> None:
        """Write the tables and pictures as one HTML page, which needs no network and no script.

        Parameters
        ----------
        path
            A file whose name ends in ``.html``.
        title
            The page's heading.

        Raises
        ------
        MarkovqError
            If the name has another ending, or the file cannot be written.

        Examples
        --------
        >>> mq.Chain.from_matrix([[0.9, 0.1], [0, 1]]).analyze().report("chain.html")
        """
        from markovq.figures.report_page import analysis_pictures, write_page

        write_page(path, title, self.sections(), analysis_pictures(self))

    def _repr_html_(self) -> str:
        from markovq.figures.report_page import analysis_pictures, report_html

        return report_html(self.sections(), analysis_pictures(self))

    @property
    def _stopping(self) -> str:
        return stopping_rule(self._request)

    @cached_property
    def _by_start(self) -> dict[Any, dict[str, Any]]:
        return self._findings.by_start() if self._findings.ends_at_all else {}


def _as_data(found: Sensitivities) -> dict[str, Any]:
    edges = [row | {"from": str(row["from"]), "to": str(row["to"])} for row in found.rows()]
    return {"value": found.value, "by": found._by, "edges": edges}


def _intervals(chain: Chain, request: Request) -> dict[str, Any]:
    """Return `[low, high]` for each estimate, under the keys that the estimate has."""
    request = replace(request, discount=float(request.discount))
    form = _pruned(Findings(chain._in_floats(), request).estimates())

    def question(resample: Chain) -> dict[str, Any]:
        return _only(form, Findings(resample, request).estimates())

    rounds = request.resamples
    ends = chain.interval(question, request.level, request.rng, rounds=rounds)
    return {"level": request.level, "rounds": rounds, **_paired(*ends)}


def _pruned(values: Mapping[str, Any]) -> dict[str, Any]:
    return {k: _pruned(v) if isinstance(v, dict) else v for k, v in values.items() if v is not None}


def _only(form: Any, values: Any) -> Any:
    return {k: _only(form[k], values[k]) for k in form} if isinstance(form, dict) else values


def _paired(low: Any, high: Any) -> Any:
    return {k: _paired(low[k], high[k]) for k in low} if isinstance(low, dict) else [low, high]
