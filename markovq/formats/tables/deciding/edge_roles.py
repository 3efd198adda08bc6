"""The roles in a table with columns for "from" and "to": a list of edges, or observed moves."""

from __future__ import annotations

from typing import cast

from markovq.errors import warn
from markovq.formats.files.file import quoted
from markovq.formats.files.read_options import Options
from markovq.formats.tables.cells.columns import Columns
from markovq.formats.tables.cells.grid import Grid
from markovq.formats.tables.cells.typed_names import clean, folded, is_total
from markovq.formats.tables.cells.typed_numbers import has_figures, is_blank, is_number
from markovq.formats.tables.cells.typed_times import kind_of_time
from markovq.formats.tables.cells.typed_visits import visit_of
from markovq.formats.tables.deciding.edge_weights import (
    find_period,
    find_weight,
    is_percent,
    is_reward,
)
from markovq.formats.tables.deciding.header import recurs, roles_in, second_table, top_rows
from markovq.formats.tables.deciding.left_out import doubt_a_count
from markovq.formats.tables.deciding.log_roles import find_id
from markovq.formats.tables.deciding.survey import Survey
from markovq.formats.tables.deciding.timing import countdowns, find_clocks_of_moves
from markovq.formats.tables.headings import REWARD_PREFIXES, WEIGHTS, role_of
from markovq.formats.tables.hints import hints_of
from markovq.formats.tables.plan import Meaning, Plan

Ends = tuple[int, int]


def headed_ends(grid: Grid) -> tuple[int, Ends] | None:
    """Return the first row with words for "from" and "to", and their columns."""
    for row in top_rows(grid):
        roles = roles_in(grid, row)
        if row + 1 < len(grid.rows) and {"from", "to"} & set(roles.values()):
            roles |= {at: None for at in roles if _bounds_a_spell(grid, row, at, roles)}
        column_of = {role: at for at, role in reversed(roles.items())}
        source = column_of.get("from", column_of.get("state"))  # as in "state, next state"
        is_wider_below = row + 1 < len(grid.rows) and len(grid.filled(row + 1)) > 2
        if source is None or "to" not in column_of or (len(roles) == 2 and is_wider_below):
            continue
        # "start" and "end" may be states.
        if column_of.keys() & WEIGHTS or not (
            recurs(grid, row, but_for_copies="from" in map(str.lower, grid.rows[row]))
            or _heads_a_matrix(grid, row)
        ):
            return row, (source, column_of["to"])
    return None


def _bounds_a_spell(grid: Grid, row: int, column: int, roles: dict[int, str | None]) -> bool:
    """Whether "start" or "end" is a time, as in `id, state, start, end`."""
    below = grid.cell(row + 1, column)
    if roles[column] not in ("from", "to") or set(roles.values()) & set(WEIGHTS):
        return False
    is_counted = is_number(below) and grid.cell(row, column).lower() in ("start", "end")
    return bool(kind_of_time(below)) or (is_counted and {"id", "state"} <= set(roles.values()))


def _heads_a_matrix(grid: Grid, row: int) -> bool:
    below = range(row + 1, len(grid.rows))
    is_square = len(below) == len(grid.filled(row)) > 2
    is_plain = {"from", "to"} <= set(map(folded, grid.rows[row]))
    is_logged = is_plain or any("id" in hints_of(heading) for heading in grid.rows[row])
    cells = (cell for at in below for cell in grid.filled(at).values())
    return is_square and not is_logged and all(map(is_number, cells))


def hinted_ends(survey: Survey) -> Ends | None:
    """Return two columns of states with headings such as `rating_before` and `rating_after`."""
    sources, targets, lasts, presents = (
        [at for at in survey.hinted(end) if survey.is_names(at) and "time" not in survey.hints(at)]
        for end in ("from", "to", "last", "present")
    )
    # The last state follows the first one, but comes before the current or the new one.
    is_last_unclear = not (sources or targets or presents)
    (targets if sources else sources).extend(lasts)
    plain = [at for at in presents + survey.hinted("state") if at not in sources + targets]
    pairs = [(u, v) for u in sources or plain for v in targets or plain if u != v]
    if not (sources or targets) or _heads_a_matrix(survey.table.grid, survey.table.header or 0):
        return None
    ends = next((pair for pair in pairs if survey.share_names(*pair)), None)
    if ends is None:
        return None
    # A third column of the same states makes the table a panel.
    others = [at for at in survey.free if at not in ends]
    others = [at for at in others if survey.is_worded(at) or _is_another_visit(survey, at, ends)]
    if any(survey.share_names(at, end) for at in others for end in ends):
        return None
    if is_last_unclear and survey.is_open("from", "to"):
        last, other = ends
        raise survey.undecided(
            f"It is not clear whether {survey.quoted(last)} comes before {survey.quoted(other)}.",
            {"it does": {"from": [last], "to": [other]}, "not": {"from": [other], "to": [last]}},
        )
    return ends


def _is_another_visit(survey: Survey, column: int, ends: Ends) -> bool:
    """Whether a heading is like `stage_12m` beside `stage_6m`."""
    visit, *others = (visit_of(survey.heading(at)) for at in (column, *ends))
    stems = [other.stem for other in others if other and not other.is_baseline]
    return visit is not None and visit.stem in stems


def positional_plan(grid: Grid, row: int, options: Options) -> Plan:
    """Return the plan of the columns from, to, probability and duration, from `row` on."""
    left = min(grid.filled(row))
    below = range(row + 1, len(grid.rows))
    first_two = [grid.cell(row, left), grid.cell(row, left + 1)]
    names = (clean(cell) for at in (left, left + 1) for cell in grid.column(at, below))
    if not is_number(grid.raw(row, left + 2), grid.symbols) and set(first_two).isdisjoint(names):
        return edge_plan(grid, row, (left, left + 1), options)
    survey = _survey(Columns(grid, None, range(row, len(grid.rows))), (left, left + 1), options)
    if options.layout != "moves" and survey.is_open(*WEIGHTS):
        survey.give("probability", [at for at in survey.free if at == left + 2])
        more = [at for at in survey.free if at > left + 2 and is_reward(survey, at)]
        if len(more) > 1:
            raise grid.error(
                "Rewards need a header row, such as `from,to,probability,duration,cost`.",
                row,
                more[1],
            )
        survey.give("duration", more)
    return _completed(survey)


def edge_plan(grid: Grid, header: int, ends: Ends | None, options: Options) -> Plan:
    """Return the plan of a table with a header."""
    table = Columns(grid, header, range(header + 1, len(grid.rows)))
    return _completed(_survey(table, ends, options))


def _survey(table: Columns, ends: Ends | None, options: Options) -> Survey:
    """Settle the two columns of states, and with them which rows are edges."""
    whole = Survey(table, options)
    if ends is None and whole.is_open("from", "to"):
        ends = hinted_ends(whole) or _first_two(whole)
    for side, role in enumerate(("from", "to")):
        found = [at for at in (ends or ())[side : side + 1] if at in whole.free]
        whole.give(role, (found or whole.headed(role) or whole.hinted(role) or whole.free)[:1])
    source, target = whole.column("from"), whole.column("to")
    if source is None or target is None:
        raise table.error("A list of edges needs two columns of states, `from` and `to`.")
    survey = Survey(Columns(table.grid, table.header, _edge_rows(table, source, target)), options)
    survey.roles = whole.roles
    return survey


def _first_two(survey: Survey) -> Ends:
    """Return the first two free columns, unless they hold ids or times as those of a log do."""
    ends = survey.free[:2]
    if not survey.options.layout and len(ends) == 2 and not survey.share_names(*ends):
        for at in ends:
            if survey.time_kind(at) or survey.hints(at) & {"entity", "time"}:
                raise survey.table.error(
                    "The roles in the option `columns` need a column `from` and a column `to`, and "
                    f"{survey.quoted(at)} does not seem to hold states. Name those two as well; "
                    "or, for a log or a panel, leave out the roles that it lacks, such as `reward`."
                )
    return cast(Ends, tuple(ends))


def _edge_rows(table: Columns, source: int, target: int) -> list[int]:
    """Return the rows below the header, less its copies and those of units, totals and notes."""
    grid, every, rows = table.grid, table.rows, []
    headings = None if table.header is None else grid.rows[table.header]
    ends = grid.column(source, every), grid.column(target, every)
    for row, u, v in zip(every, *ends, strict=True):
        if grid.rows[row] == headings:
            if {"probability", "percent", "rate"} & set(roles_in(grid, row).values()):
                raise second_table(grid, row)
        elif u.strip() and v.strip():
            rows.append(row)
        else:
            cells = list(grid.filled(row).values())
            has_numbers = any(is_number(cell) for cell in cells)
            is_units = row == every[0] and not (has_numbers or u.strip() or v.strip())
            is_note = len(cells) == 1 and row >= len(grid.rows) - 5 and " " in cells[0]
            is_note = is_note and cells[0] not in ends[0][: row - every[0]] + ends[1]
            if not (is_units or is_note or any(map(is_total, cells))):
                rows.append(row)
    if not rows:
        raise table.error("There are no edges below this header.")
    return rows


def _completed(survey: Survey) -> Plan:
    options = survey.options
    weight = find_weight(survey)
    if weight is None:
        return _moves(survey)
    find_period(survey, weight)
    if survey.is_open("wait", "duration"):
        survey.give("wait", survey.headed("mean wait")[:1])
    if survey.is_open("wait"):
        survey.give(
            "duration", [at for at in survey.headed("duration") if not survey.time_kind(at)][:1]
        )
    _find_rewards(survey)
    plan = survey.plan("edges")
    if options.continuous is None:
        plan.continuous = weight == "rate" or "wait" in plan.roles
    plan.meaning = cast(Meaning, weight)
    if plan.continuous and not plan.roles.keys() & {"wait", "duration"}:
        plan.meaning = "rate"
    elif weight == "rate" and plan.continuous:
        pass  # Building says that rates leave no room for durations.
    elif weight not in ("count", "percent"):
        plan.meaning = "weight" if options.normalize else "probability"
        if is_percent(survey, plan.roles[weight][0]):
            plan.meaning = "percent"
    return plan


def _moves(survey: Survey) -> Plan:
    """Complete the roles of a table in which each row is one observed move."""
    options = survey.options
    ids = find_id(survey)
    survey.give("id", ids)
    find_clocks_of_moves(survey)
    for at in survey.headed("state"):
        if survey.is_flag(at) and survey.is_open("count"):
            name = survey.quoted(at)
            raise survey.undecided(
                f"{name} may say whether each move was made.",
                {"only the rows with a 1 are moves": {"count": [at]}, "all are": {"ignore": [at]}},
            )
    if options.layout == "moves" or not survey.is_open("id", "time"):
        survey.give("count", survey.headed("count")[:1])
    # `normalize` asks for a list of edges in which each row weighs 1, whoever made the move.
    is_pooled = options.normalize and options.order == 1 and not options.continuous
    if is_pooled and "id" not in options.columns:
        survey.roles["ignore"] = survey.roles.get("ignore", []) + survey.roles.pop("id", [])
    if options.normalize or survey.is_open("id", "time"):
        _find_rewards(survey)
    else:
        headed = [
            at for at in survey.free if survey.heading(at).lower().startswith(REWARD_PREFIXES)
        ]
        survey.give("reward", headed)
    doubt_a_count(survey, "move")
    plan = survey.plan("moves")
    plan.countdowns = countdowns(survey)
    return plan


def _find_rewards(survey: Survey) -> None:
    """Every other column of numbers is a reward."""
    table = survey.table
    others = [at for at in survey.free if survey.heading(at)]
    others = [at for at in others if role_of(survey.heading(at)) not in ("id", "count")]
    survey.give("reward", [at for at in others if is_reward(survey, at)])
    for at in others:
        if not is_reward(survey, at) and has_figures(cells := table.sample(at)):
            if survey.time_kind(at):
                continue
            heading = survey.heading(at)
            odd = next((cell for cell in cells if not (is_blank(cell) or is_number(cell))), heading)
            warn(
                f"{table.grid.file.path}: the column {quoted(heading)} is skipped, since "
                f"{quoted(odd)} is not a number. If it is a reward, write plain numbers, with the "
                "unit in the heading."
            )
