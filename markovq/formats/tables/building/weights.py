"""From weighted edges to a chain: the share that `exit` takes, and the check of each state's sum.

A refusal offers an option only if the numbers fit the reading that it would give.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from markovq.chain.build.observations import Counts
from markovq.chain.chain import Chain
from markovq.chain.row_sums import ROUNDED, approximately
from markovq.errors import MarkovqError, TooLargeError, warn
from markovq.formats.draft import RATE_OF_A_TIME, Draft, sums
from markovq.formats.files.file import File, FileError, quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.tables.building.periods import Periods
from markovq.formats.tables.plan import OTHER_LAYOUTS, Meaning, all_near
from markovq.messages import as_text, listing

_NOISE = 1e-12


def weighed_chain(
    draft: Draft, meaning: Meaning, options: Options, periods: Periods | None = None
) -> Chain:
    normalize = options.normalize or meaning == "count"
    if options.exit is not None and not draft.rates:
        if normalize:
            raise draft.file.error("Counts leave no share over for `exit`. Leave that option out.")
        periods = _with_exits(draft, options.exit, periods)
    if not (normalize or draft.rates):
        _check_sums(draft, options, periods, 100 if meaning == "percent" else 1)
    weight = approximately(draft.weight)
    if periods is None:
        chain = draft.chain(replace(options, normalize=normalize))
        if meaning == "count" and draft.holding == "fixed" and (weight % 1 == 0).all():
            chain._observed = Counts(np.bincount(draft.source, weight, len(draft.states)))
    else:
        _warn_of_missing_rows(draft, periods)
        with located(draft.file, draft.place(0)):
            chain = Chain._from_periods(
                draft.states,
                *periods,
                draft.source,
                draft.target,
                draft.weight,
                duration=draft.duration,
                rewards=draft.rewards,
                normalize=normalize,
            )
    if meaning != "count":
        chain._observed = None
    return chain


def _warn_of_missing_rows(draft: Draft, periods: Periods) -> None:
    """Warn of a state that is entered for a period in which it has no row, unlike in others."""
    size, is_used = len(draft.states), approximately(draft.weight) != 0
    entered = np.minimum(periods.of_edge + 1, len(periods.names) - 1) * size + draft.target
    is_left = np.isin(draft.target, draft.source[is_used & (draft.source != draft.target)])
    has_row = np.isin(entered, (periods.of_edge * size + draft.source)[is_used])
    for pair in entered[is_used & is_left & ~has_row][:1].tolist():
        period, state = divmod(pair, size)
        warn(
            f"{draft.file.path}: nothing leaves {quoted(draft.states[state])} at "
            f"{quoted(periods.names[period])}, so whoever is there stays. If that is not meant, "
            "add its row."
        )


@contextmanager
def located(file: File, place: int | str) -> Iterator[None]:
    """Add the file and a place to what `Chain` finds wrong."""
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(f"{file.path}: {error}") from None
    except FileError:
        raise
    except MarkovqError as error:
        raise file.error(str(error), place) from None


def _rows(draft: Draft, periods: Periods | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the first edge of each row of the matrices, and the row that each edge is in."""
    key = draft.source if periods is None else periods.of_edge * len(draft.states) + draft.source
    _, first, row = np.unique(key, return_index=True, return_inverse=True)
    return first, row


def _with_exits(draft: Draft, name: Hashable, periods: Periods | None) -> Periods | None:
    """Send what each row lacks of 1 to the state `name`. A row of zeros still absorbs."""
    first, row = _rows(draft, periods)
    rest = 1 - sums(row, draft.weight, len(first))
    sizes = approximately(rest)
    is_short = ~(sizes <= _NOISE) & (sizes != 1)
    for amounts in (draft.duration, *draft.rewards.values()):
        if (
            amounts is not None
            and (differs := (amounts != amounts[first][row]) & is_short[row]).any()
        ):
            edge = int(np.argmax(differs))
            raise draft.file.error(
                f"The edges out of {quoted(draft.states[draft.source[edge]])} differ in duration "
                "or reward, so those of its exit are unknown. Add a row for the exit.",
                draft.place(edge),
            )
    add_exits(draft, name, first[is_short], rest[is_short])
    if periods is None:
        return None
    return Periods(periods.names, np.append(periods.of_edge, periods.of_edge[first[is_short]]))


def add_exits(draft: Draft, name: Hashable, like: np.ndarray, weights: np.ndarray) -> None:
    """Add an edge to the state `name` beside each of the edges `like`, with their amounts."""
    states, place = list(draft.states), draft.place
    end = next((at for at, state in enumerate(states) if str(state) == str(name)), len(states))
    edges = np.append(np.arange(len(draft.source)), like)
    draft.states = states if end < len(states) else [*states, name]
    draft.source = draft.source[edges]
    draft.target = np.append(draft.target, np.full(len(like), end))
    draft.weight = np.append(draft.weight, weights)
    draft.duration = None if draft.duration is None else draft.duration[edges]
    draft.rewards = {reward: amounts[edges] for reward, amounts in draft.rewards.items()}
    draft.accrued = {reward: amounts[edges] for reward, amounts in draft.accrued.items()}
    draft.place = lambda edge: place(int(edges[edge]))


def _check_sums(draft: Draft, options: Options, periods: Periods | None, whole: int) -> None:
    weight = approximately(draft.weight)
    if not (weight >= 0).all():
        return  # `Chain` judges formulas, and names what is negative.
    first, row = _rows(draft, periods)
    totals = np.bincount(row, weight)
    wrong = np.flatnonzero((np.abs(totals - 1) > ROUNDED) & (totals != 0))
    if not len(wrong):
        return

    shown = sums(row, draft.weight, len(first)) * whole

    def named(at: int) -> str:
        edge = first[at]
        when = "" if periods is None else f" at {quoted(periods.names[periods.of_edge[edge]])}"
        return f"{quoted(draft.states[draft.source[edge]])}{when} (sum {as_text(shown[at])})"

    cure = _cure(draft, weight, totals[totals != 0], options, periods is None)
    raise draft.file.error(
        f"The probabilities out of a state must sum to {'100%' if whole == 100 else 1}, but do not "
        f"for {listing(wrong.tolist(), named)}. {cure}",
        draft.place(int(first[wrong].min())),
    )


def _cure(
    draft: Draft, weight: np.ndarray, totals: np.ndarray, options: Options, is_single: bool
) -> str:
    """Return the advice for sums that are not 1. `is_single` is false if there are periods."""
    is_whole = not (weight % 1).any()
    normalize = spelled("normalize")
    counts = f"If they are counts, use {normalize}."
    columns = np.bincount(draft.target, weight)
    if is_single and (all_near(columns, 1) or all_near(columns, 100)):
        turn = "leave out `transpose`" if options.transpose else f"use {spelled('transpose')}"
        cure = f"The columns sum to {columns.max():.0f}, so the table may be transposed: {turn}."
        return f"{cure} {counts}" if is_whole and columns.max() == 1 else cure
    if len(totals) > 2 and not np.isin(draft.target, draft.source).any():
        return f"No state is both entered and left. {OTHER_LAYOUTS}"
    pairs = draft.source * len(draft.states) + draft.target
    may_repeat = not is_single or is_whole or draft.duration is not None or draft.rewards
    repeats = len(np.unique(pairs)) < len(pairs)
    if repeats and not is_whole and (np.abs(totals - totals.round()) <= ROUNDED * totals).all():
        return "The table seems to hold the matrices of several groups. Keep the rows of one."
    if repeats and not may_repeat:
        return "Some edges are listed twice. Keep one matrix, or add a column `period`."
    if options.exit is not None:
        return "Correct them."

    shares = totals / 100 if totals.min() > 50 else totals
    is_rounded, is_short = (np.abs(shares - 1) <= 0.02).all(), shares.max() <= 1 + ROUNDED
    cures, has_loops = ["Correct them."], (draft.source == draft.target).any()
    if is_short and not (has_loops or is_rounded):
        cures.append("If the missing share stays, add an edge from each state to itself.")
    if is_short:
        exit = spelled("exit", "other")
        cures.append(f"If the missing share leaves the chain, name where it goes: {exit}.")
    if is_rounded:
        rounded = "rounded" if shares is totals else "rounded percentages"
        cures.append(f"If they are {rounded}, use {normalize}.")
    elif is_whole or not is_short:
        cures.append(counts if is_whole else f"If they are weights, use {normalize}.")
    if is_single and draft.duration is None and not (has_loops or is_rounded):
        cures.append(f"If they are rates, use {spelled('continuous')}. {RATE_OF_A_TIME}.")
    return " ".join(cures)
