"""What a plugin adds to the interface: options that go in, and results that come out."""

from __future__ import annotations

import dataclasses
import keyword
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from markovq.errors import MarkovqError, PluginError, suggestion
from markovq.repeater.model.checks import checked, shown

if TYPE_CHECKING:
    from markovq.repeater.model.parameters import Model
    from markovq.repeater.protocol import Protocol


@dataclass(frozen=True)
class Option:
    """A keyword of `Repeater`, which is also a flag of the commands and an axis of sweeps.

    The fields are its parameters.

    Raises
    ------
    PluginError
        If `name` cannot be a Python keyword argument.

    Examples
    --------
    >>> mq.Option("loss", "The chance to lose a link.", 0, mq.checks.probability).default
    0
    """

    name: str
    """The keyword. In the flag, ``_`` becomes ``-``."""
    help: str
    """One sentence for ``--help`` and ``markovq plugins``."""
    default: Any = None
    """The value that leaves the plugin off. False makes a flag that takes no value."""
    check: Callable[[Any], Any] | None = None
    """Returns a given value, cleaned, or raises `ValueError` with the cure. See `checks`."""
    choices: Sequence[str] | None = None
    """The only words that it may be."""
    yields: bool = False
    """Whether it gives way to another plugin that uses the same name, instead of clashing. Read
    such an option with `Model.bundled`."""
    why_idle: Callable[[Protocol], str | None] | None = None
    """Returns the reason why it can have no effect on this protocol, or None if it may have one.
    A user who gave it is then warned at the first question. Searches and sweeps stay quiet."""
    seconds_of: str | None = None
    """The option in whole steps that this one gives in seconds, over a fibre. That option then gets
    the number of steps that fit into the time."""

    def __post_init__(self) -> None:
        _check_name(self.name)

    def is_set(self, value: Any) -> bool:
        """Return whether a value differs from the default.

        Parameters
        ----------
        value
            As `parse` returns it.

        Returns
        -------
        bool

        Examples
        --------
        >>> mq.Option("loss", "The chance to lose a link.", 0).is_set(0.0)
        False
        """
        same = value is self.default or value == self.default
        return same is not True  # an array's answer is an array

    def parse(self, value: Any) -> Any:
        """Return a given value, checked and cleaned.

        Parameters
        ----------
        value
            What the user gave. None stands for the default.

        Returns
        -------
        object

        Raises
        ------
        MarkovqError
            If the value is none of the `choices`, or fails the `check`.

        Examples
        --------
        >>> mq.Option("loss", "The chance to lose a link.", 0, mq.checks.probability).parse(2)
        Traceback (most recent call last):
        markovq.errors.MarkovqError: loss is 2; give a probability from 0 to 1.
        """
        if value is None:
            return self.default
        if self.choices is not None and not (isinstance(value, str) and value in self.choices):
            raise MarkovqError(
                f"{self.name} is {shown(value)}; give one of {', '.join(self.choices)}."
                f"{suggestion(value, self.choices)}"
            )
        check = self.check or (_yes_or_no if isinstance(self.default, bool) else None)
        return checked(self.name, value, check) if check else value


@dataclass(frozen=True)
class Result:
    """What a plugin can compute: ``r.<name>()``, a flag of ``solve``, a sweep's columns.

    The fields are its parameters. A result that needs more than the repeater's own methods can use
    `delivery_of` and `long_run_of` for means, `Repeater.protocol` and `explore` for the states,
    `Protocol.subtree` and `engine` for a tree, `Protocol.tree_parts` and `TreeSolver` for many
    trees, and `progress.task` to show its progress.

    Raises
    ------
    PluginError
        If `name` cannot be the name of a method.

    Examples
    --------
    >>> class Median:
    ...     @mq.hookimpl
    ...     def markovq_results(self):
    ...         compute = lambda repeater: {"steps": repeater.waiting_time().ppf(0.5)}
    ...         return [mq.Result("median", compute, "The median waiting time.")]
    >>> mq.Repeater(1, 0.1, plugins=[Median()]).median()
    {'steps': 7.0}
    """

    name: str
    """The name of the method. In the flag, ``_`` becomes ``-``."""
    compute: Callable[..., Any]
    """``compute(repeater, **options)`` returns a dataclass, a mapping, or a list of them (rows)."""
    help: str
    """One sentence for ``--help`` and ``markovq plugins``."""
    options: Sequence[Option] = ()
    """The keywords of `compute`."""
    automatic: Callable[[Model], bool] | None = None
    """Says for which models the commands show it unasked."""
    yields: bool = False
    """Whether it gives way to another plugin that uses the same name, instead of clashing."""
    searches: bool = False
    """Whether it tries other repeaters, on which an option that is idle here may have an effect."""
    repeater_of: Callable[[Any, Any], Any] | None = None
    """Given the repeater and a record of this result, returns the repeater whose mean wait the
    record's rates rest on, or None. With it, a report can count the time of failed swaps in them.
    A field is a rate if its metadata hold ``"per_second"``, and a time if ``"in_steps"``."""
    shows_quality: bool = False
    """Whether the commands also show it unasked where a rule changes link quality."""

    def __post_init__(self) -> None:
        _check_name(self.name)


def parse_options(
    known: Mapping[str, Option], given: Mapping[str, Any], also: Sequence[str] = (), note: str = ""
) -> dict[str, Any]:
    """Return a value for every known option. `also` and `note` improve the message for a typo."""
    for name in given:
        if name not in known:
            names = [*also, *known]
            listing = f"The options are {', '.join(names)}." if names else "It takes none."
            raise MarkovqError(
                f"There is no option {name!r}.{suggestion(name, names)} {listing}{note}"
            )
    return {name: option.parse(given.get(name)) for name, option in known.items()}


def fields_of(value: Any) -> dict[str, Any] | list[dict[str, Any]]:
    """Return a result as a plain dict of fields, or a list of them if it is a table."""
    return [_fields(row) for row in value] if isinstance(value, list) else _fields(value)


def _fields(value: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "_asdict"):
        return value._asdict()
    return dict(value) if isinstance(value, Mapping) else {"value": value}


def _yes_or_no(value: Any) -> bool:
    if value not in (True, False):
        raise ValueError("give True or False")
    return bool(value)


def _check_name(name: str) -> None:
    usable = isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name)
    if not usable or name.startswith("_"):
        raise PluginError(f"{name!r} cannot be a keyword; give a name such as 'memory_loss'.")
