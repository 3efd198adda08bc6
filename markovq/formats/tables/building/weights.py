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
from markovq.formats.draft import RATE_OF_A_TIME, Draft
from markovq.formats.files.file import File, FileError, quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.building.periods import Periods
from markovq.formats.tables.plan import ONE_REST, OTHER_LAYOUTS, Meaning, all_near
from markovq.formats.tables.readings import Doubt, Reading
from markovq.messages import as_text, listing
from markovq.numeric.arrays import sums
from markovq.numeric.sorting import numbered

_NOISE = 1e-12
STAGES = Reading(
    "each column holds the ways out of a stage, and the rest dies",
    {"transpose": True, "exit": "dead"},
)


def weighed_chain(
    draft: Draft,
    meaning: Meaning,
    options: Options,
    periods: Periods | None = None,
    rests: np.ndarray | None = None,
) -> Chain:
    """Return the chain. `rests` flags the complements in a list of edges; a matrix has None."""
    if rests is not None and rests.any():
        _fill_rests(draft, periods, rests)
    normalize = options.normalize or meaning == "count"
    if options.exit is not None and not draft.rates:
        if normalize:
            raise draft.file.error("Counts leave no share over for `exit`. Leave that option out.")
        periods = _with_exits(draft, options.exit, periods)
    if not (normalize or draft.rates):
        _check_sums(draft, options, periods, 100 if meaning == "percent" else 1, rests is None)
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


def _fill_rests(draft: Draft, periods: Periods | None, rests: np.ndarray) -> None:
    first, row = _rows(draft, periods)
    if (is_twice := rests & (np.bincount(row, rests)[row] > 1)).any():
        raise draft.file.error(ONE_REST, draft.place(int(np.argmax(is_twice))))
    rest = (1 - sums(row, draft.weight, len(first)))[row]
    draft.weight = np.where(rests & ~(approximately(rest) < _NOISE), rest, draft.weight)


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


def _check_sums(
    draft: Draft, options: Options, periods: Periods | None, whole: int, is_matrix: bool
) -> None:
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

    text = (
        f"The probabilities out of a state must sum to {'100%' if whole == 100 else 1}, but do not "
        f"for {listing(wrong.tolist(), named)}."
    )
    readings, advice = _cures(draft, totals[totals != 0], options, periods is None, is_matrix)
    place = draft.file.at(draft.place(int(first[wrong].min())))
    raise Doubt(text, readings, advice).error(place, options)


def may_be_stages(draft: Draft) -> bool:
    """Whether a matrix's columns could hold the ways out, with the chance of dying left out."""
    return bool(np.bincount(draft.target, approximately(draft.weight)).max() <= 1 + ROUNDED)


def leads_backwards(draft: Draft) -> bool:
    """Whether more lies below a matrix's diagonal than above, as when its columns lead on."""
    return bool(approximately(draft.weight) @ np.sign(draft.source - draft.target) > 0)


def _cures(
    draft: Draft, totals: np.ndarray, options: Options, is_single: bool, is_matrix: bool
) -> tuple[list[Reading], str]:
    """Return the readings and the advice for sums that are not 1. Periods are not `is_single`."""
    weight, source, target = approximately(draft.weight), draft.source, draft.target
    is_whole, columns = not (weight % 1).any(), np.bincount(target, weight)
    counts = Reading(f"they are {'counts' if is_whole else 'weights'}", {"normalize": True})
    if is_single and (all_near(columns, 1) or all_near(columns, 100)):
        if options.transpose:
            return [], "They do without the option `transpose`, so leave it out."
        meaning = f"the table is transposed, as its columns sum to {columns.max():.0f}"
        turned = Reading(meaning, {"transpose": True})
        return [turned, counts] if is_whole and columns.max() == 1 else [turned], ""
    if is_single and len(totals) > 2 and not np.isin(target, source).any():
        return [], f"No state is both entered and left. {OTHER_LAYOUTS}"
    repeats = numbered(source, target).max() + 1 < len(source)
    if repeats and not is_whole and (np.abs(totals - totals.round()) <= ROUNDED * totals).all():
        return [], "The table seems to hold the matrices of several groups. Keep the rows of one."
    if repeats and is_single and not (is_whole or draft.duration is not None or draft.rewards):
        return [], "Some edges are listed twice. Keep one matrix, or add a column `period`."

    shares = totals / 100 if 50 < totals.min() <= totals.max() <= 102 else totals
    is_rounded, is_short = (np.abs(shares - 1) <= 0.02).all(), shares.max() <= 1 + ROUNDED
    if is_matrix and not (is_whole or is_rounded or is_short) and _has_births(draft, options):
        return [], "If this is a projection matrix, keep only survival and growth, without births."
    if options.exit is not None:
        return [], "Correct them."
    readings, advice, has_loops = [], "If not, correct them.", (source == target).any()
    if is_rounded:
        meaning = "they are rounded" + " percentages" * (shares is not totals)
        readings.append(counts._replace(meaning=meaning))
    elif is_whole or not is_short:
        readings.append(counts)
    if is_short and not has_loops and (source == source[0]).all():
        readings.append(Reading("the missing share stays", {"exit": draft.states[source[0]]}))
    elif is_short and not (has_loops or is_rounded):
        advice = "If the missing share stays, add an edge from each state to itself, with `rest`."
    if is_short:
        name = "dead" if options.transpose else "other"
        readings.append(Reading("the missing share leaves the chain", {"exit": name}))
    if is_matrix and may_be_stages(draft) and not options.transpose:
        is_likelier = not is_rounded and (not is_short or leads_backwards(draft))
        if is_likelier or set(target) <= set(source):
            readings.insert(0 if is_likelier else len(readings), STAGES)
    if is_single and draft.duration is None and not (has_loops or is_rounded):
        readings.append(Reading("they are rates", {"continuous": True}))
        advice += f" {RATE_OF_A_TIME}."
    return readings, advice


def _has_births(draft: Draft, options: Options) -> bool:
    """Whether a matrix's columns pass 1 only by what they add to earlier stages."""
    column, row = (
        (draft.source, draft.target) if options.transpose else (draft.target, draft.source)
    )
    weight = approximately(draft.weight)
    survival = np.bincount(column, weight * (row >= column))[1:]
    grows = len(survival) > 1 and np.count_nonzero(row == column + 1) == len(survival)
    return bool(
        grows and survival.max() <= 1 + ROUNDED and np.bincount(column, weight).max() > 1.02
    )
