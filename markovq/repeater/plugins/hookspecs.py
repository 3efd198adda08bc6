"""Every hook that a plugin can implement.

A plugin is a module or an object with some of these hooks, each marked ``@markovq.hookimpl``. They
only announce objects, such as options and rules, and the behaviour lives in those. A hook that
announces several may return or yield any number.

A plugin is *on* if one of its options differs from its default, or one of its schemes is chosen.
One with neither is on where it is listed in ``plugins=[...]``. That list also takes bare rules, and
a bare scheme goes in ``scheme=``.

| If a plugin | Then |
|---|---|
| fails to import | ``markovq plugins`` says why, and so does the error for its option. |
| raises, or returns the wrong type | A `PluginError` names the plugin, the method and the state. |
| makes states without end | At the limit, a `TooLargeError` names the data or tag that grew. |
| has a method that looks misspelt | A `PluginError` suggests the right name. |
| claims a bundled name | It cannot be used, unless that name gives way (`Option.yields`). |
| shares a name with another installed one | Neither can be used, so no result depends on order. |
| is in ``plugins=[...]``, with an installed name | It wins in that repeater, with a warning. |
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from markovq.repeater.model.noise import Noise
    from markovq.repeater.model.parameters import Model
    from markovq.repeater.model.route import Route
    from markovq.repeater.model.rules import Rule
    from markovq.repeater.model.schemes import Scheme
    from markovq.repeater.plugins.declarations import Option, Result

hookspec = pluggy.HookspecMarker("markovq")

hookimpl = pluggy.HookimplMarker("markovq")
"""The decorator that marks a function or method as one of a plugin's hooks."""


@hookspec
def markovq_options() -> Iterable[Option]:
    """Return the plugin's options. Fires once, when the plugin loads. Names must not clash."""
    return ()


@hookspec
def markovq_schemes() -> Iterable[Scheme]:
    """Return the plugin's schemes. Fires once, when the plugin loads. Names must not clash."""
    return ()


@hookspec
def markovq_results() -> Iterable[Result]:
    """Return the plugin's results. Fires once, when the plugin loads. Names must not clash."""
    return ()


@hookspec
def markovq_examples() -> Iterable[Mapping[str, Any]]:
    """Return sets of `Repeater` keywords that use the plugin, and are quick at three segments.

    Fires once, when the plugin loads. The test kit combines them with the plugin that it checks.
    """
    return ()


@hookspec(firstresult=True)
def markovq_route(route: Route) -> Mapping[str, Any] | None:
    """Return values for the plugin's options that follow from a route, such as its times.

    Fires once per call of `Repeater.from_route`. The user's own keywords take precedence.
    """
    return None


@hookspec(firstresult=True)
def markovq_noise(model: Model) -> Noise | None:
    """Return `model.noise` with this plugin's imperfections added, or None to leave it.

    Fires once per repeater, if the plugin is asked for, and before any `markovq_rules`. The
    bundled plugins answer first. Every method then uses the changed copy, which makes this the way
    to describe other hardware.
    """
    return None


@hookspec
def markovq_rules(model: Model) -> Iterable[Rule]:
    """Return the rules that the plugin adds to this model, or raise `MarkovqError` to refuse it.

    Fires once per repeater, and only if the plugin is asked for: one of its options differs from
    its default, or one of its schemes is chosen, or it has neither and is listed in
    ``plugins=[...]``. All plugins' rules run together, by their `order`.
    """
    return ()
