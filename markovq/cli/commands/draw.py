"""``markovq draw``: the diagram of a repeater's chain or swap tree, or of a chain in a file."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, Any

import click

from markovq.cli.display.terminal import inert, on_chain, on_repeater
from markovq.cli.flags.common_flags import exact_option, size_options
from markovq.cli.flags.diagram_flags import diagram_options
from markovq.cli.flags.file_flags import reading_options
from markovq.cli.flags.repeater_flags import RepeaterCommand, RepeaterFlags
from markovq.cli.flags.typed_values import flag_of
from markovq.errors import MarkovqError, TooLargeError
from markovq.figures.diagrams.diagram_options import DIRECTIONS, ENGINES, SHADES
from markovq.figures.picture_files import DIAGRAM_ENDINGS, checked_ending
from markovq.numeric.kinds import is_symbolic
from markovq.repeater.model.tree_rounds import rounds_by_link
from markovq.size_limits import check_limit, current_limits, limits

if TYPE_CHECKING:
    from markovq.chain.chain import Chain
    from markovq.repeater.repeater import Repeater

# How many states may be explored for each one that a diagram can show.
_EXPLORED = {"built": 1, "eliminated": 20, "lumped": 100}


def _repeated(flag: str, metavar: str, help: str, type: Any = str) -> Any:
    return click.option(flag, metavar=metavar, multiple=True, type=type, help=help)


@click.command("draw", cls=RepeaterCommand)
@click.argument("file", required=False)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    required=True,
    help=f"The picture; its ending is one of {', '.join(DIAGRAM_ENDINGS)}.",
)
@click.option(
    "--stage",
    type=click.Choice([*_EXPLORED, "tree"]),
    default="built",
    help="The chain as built (default), without zero-time edges, or also lumped; or the swap tree.",
)
@click.option(
    "--blocks", flag_value=True, default=None, help="Frame the states that lumping would merge."
)
@click.option(
    "--members",
    flag_value=True,
    default=None,
    help="Name a lumped state by all that it stands for.",
)
@click.option("--direction", type=click.Choice(list(DIRECTIONS)), help="Where time runs.")
@click.option("--engine", type=click.Choice(ENGINES), help="Graphviz's layout engine.")
@size_options
@click.option("--positions", metavar="FILE", help='Place some or all states: {"name": [x, y]}.')
@click.option("--save-positions", metavar="FILE", help="Write the positions to this JSON file.")
@_repeated(
    "--bend", "FROM TO DEGREES", "Bend an edge to its left, or turn a loop.", (str, str, float)
)
@_repeated("--stubs", "NAME", "Draw the edges into these states as short arrows.")
@_repeated("--label", "STATE=TEXT", "Show a state as this text.")
@_repeated("--math-label", "STATE=TEX", "... as this formula, such as '00=|0\\rangle'.")
@_repeated("--edge-label", "FROM TO TEXT", "Label an edge with this text.", (str, str, str))
@_repeated("--math-edge-label", "FROM TO TEX", "... with this formula.", (str, str, str))
@_repeated("--block", "TITLE=STATES", "Frame these states, listed with commas, under a title.")
@_repeated("--math-block", "TEX=STATES", "... under a formula.")
@_repeated("--color", "NAME=COLOR", "Fill these states with a colour, such as gold or '#d55e00'.")
@_repeated("--edge-color", "FROM TO COLOR", "Draw an edge in this colour.", (str, str, str))
@_repeated("--highlight", "NAME", "Mark these states or labels.")
@click.option("--shade", type=click.Choice(SHADES), help="By expected visits, or time left.")
@click.option("--weighted", flag_value=True, default=None, help="Make likelier edges wider.")
@click.option("--min-probability", type=float, metavar="P", help="Hide rarer edges.")
@click.option("--loops/--no-loops", default=None, help="Show edges from a state to itself.")
@click.option("--edge-labels/--no-edge-labels", default=None, help="Show the probabilities.")
@click.option("--legend/--no-legend", default=None, help="Show the notes below the diagram.")
@click.option("--digits", type=int, metavar="N", help="Significant digits.  [default: 3]")
@_repeated("--around", "NAME", "Draw only what follows this state.")
@click.option("--steps", type=int, metavar="K", help="... within K edges of it, or of the start.")
@exact_option
@reading_options
def command(
    flags: RepeaterFlags, file: str | None, output: str, stage: str, exact: bool, **typed: Any
) -> None:
    """Draw the chain of a repeater, or the chain in FILE.

    Without -p, a repeater's edges carry formulas.

    \b
    markovq draw --segments 2 -o chain.pdf
    markovq draw --segments 3 -p 0.3 -a 0.5 --stage lumped -o chain.tex
    markovq draw --segments 3 --stage lumped --width 3.4 --font-size 8 --stubs 000 -o chain.pdf
    markovq draw funnel.csv --shade visits --weighted -o funnel.svg
    """
    from markovq import figures

    checked_ending(output, DIAGRAM_ENDINGS)
    reading = take_reading_flags(typed, flags, file, output)
    options = {name: value for name, value in typed.items() if value not in (None, ())}
    saved = None if stage == "tree" else options.pop("save_positions", None)
    if saved:
        checked_ending(saved, (".json",))
        if file and os.path.realpath(saved) == os.path.realpath(file):
            raise MarkovqError(f"--save-positions would overwrite the chain in {file}.")
    if stage == "tree":
        own = {
            name: options.pop(name) for name in options.keys() & {"legend", "width", "font_size"}
        }
        repeater = _with_tree(flags, options)
        pairs = repeater.swap_tree()
        rounds = rounds_by_link(repeater.model, repeater.protocol.rules)
        figures.draw_tree(pairs, output, rounds=rounds, **own)
    else:
        if file is None:
            chain = _repeater_chain(_repeater(flags, exact), stage, options)
        else:
            from markovq.formats import read

            chain = _at_stage(read(file, exact, **reading), stage)
        with on_chain("Drawing", chain):
            options = diagram_options(options, chain)
            figures.draw(chain, output, **options)
            if saved:
                figures.layout(chain, save=saved, **options)
    click.echo(f"Wrote {inert(f'{output} and {saved}' if saved else output)}.")


def take_reading_flags(
    typed: dict[str, Any], flags: RepeaterFlags, file: str | None, output: str
) -> dict[str, Any]:
    """Check that one thing is to be shown, and move the flags for reading a file out of `typed`."""
    if bool(flags) == (file is not None):
        raise MarkovqError(
            f"Give a chain file or a repeater, as in --segments 2{', but not both' * bool(flags)}."
        )
    if file is not None and os.path.realpath(file) == os.path.realpath(output):
        raise MarkovqError(f"--output would overwrite the chain in {file}. Give another name.")
    declared = click.command()(reading_options(lambda: None)).params
    reading = {str(flag.name): typed.pop(str(flag.name)) for flag in declared}
    for name, value in reading.items():
        if file is None and value:
            raise MarkovqError(f"{flag_of(name)} is for a chain file. Leave it out for a repeater.")
    return reading


def _repeater(flags: RepeaterFlags, exact: bool) -> Repeater:
    """With a number for p, a is 1 unless given, as in the other commands; else it is a symbol."""
    chances = " ".join(flags.typed.get(name, "") for name in ("p", "a"))
    on_fiber = flags.has_fiber
    symbols = bool(re.search(r"(?<![\w.])[^\W\d]", chances)) or not (on_fiber or "p" in flags.typed)
    return flags.build(exact=exact or (symbols and not on_fiber), symbols=symbols)


def _with_tree(flags: RepeaterFlags, options: dict[str, Any]) -> Repeater:
    if not flags:
        raise MarkovqError("A chain file has no swap tree. Give a repeater, as in --segments 4.")
    if options:
        raise MarkovqError(f"{flag_of(min(options))} is for a chain. Leave it out for a tree.")
    repeater = _repeater(flags, exact=False)
    check_limit("diagram_states", repeater.segments, "The tree has {} segments", "Draw one half.")
    return repeater


def _repeater_chain(repeater: Repeater, stage: str, options: dict[str, Any]) -> Chain:
    """Stop exploring as soon as it is clear that the diagram would be refused."""
    allowed = current_limits()
    in_part = "around" in options or "steps" in options
    most = allowed.states if in_part else _EXPLORED[stage] * allowed.diagram_states

    def chain_of(model: Repeater) -> Chain:
        if stage == "lumped" and "members" not in options:
            return model.lumped_chain()
        return _at_stage(model.chain(), stage)

    try:
        with limits(states=min(most, allowed.states)), on_repeater("Exploring", repeater):
            if not in_part and stage != "built" and repeater.model.kind != "float":
                stand_in = chain_of(_in_floats(repeater))  # formulas would take minutes
                check_limit("diagram_states", len(stand_in), "It has {} states")
            return chain_of(repeater)
    except TooLargeError as error:
        has_tree = repeater.model.tree is not None and repeater.segments <= allowed.diagram_states
        tree = " Or draw the swap tree (--stage tree)." if has_tree else ""
        if "--limit" not in str(error):  # no smaller part or stage helps if the chain is infinite
            raise TooLargeError(f"{error}{tree}") from None
        if in_part:
            raise TooLargeError(
                "--around and --steps cut a part from the whole chain, which is too large to "
                f"build. Take fewer segments, or the lumped chain (--stage lumped).{tree}"
            ) from None
        if most >= allowed.states:
            raise
        raise TooLargeError(
            f"The chain is too large for a diagram of at most {allowed.diagram_states:,} states. "
            f"{'Take fewer segments' if stage == 'lumped' else 'Lump it (--stage lumped)'}, or "
            f"draw only the states within k steps of one (--around STATE --steps K).{tree} "
            "To raise the limit, use --limit diagram_states=N."
        ) from None


def _in_floats(repeater: Repeater) -> Repeater:
    """Return the repeater with floats for p and a. Its chain is no larger."""

    def stand_in(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [stand_in(each) for each in value]
        return 0.3 if is_symbolic(value) else float(value)

    given = repeater.arguments
    return repeater.replace(**{name: stand_in(given[name]) for name in given.keys() & {"p", "a"}})


def _at_stage(chain: Chain, stage: str) -> Chain:
    if stage != "built":
        chain = chain.eliminate_zero_time()
    return chain.lump() if stage == "lumped" else chain
