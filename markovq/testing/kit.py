"""Run a plugin through small repeaters, alone and with each bundled plugin."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from markovq.errors import MarkovqError, NoShortcut, PluginError, TooLargeError, warn
from markovq.repeater.methods.explicit.ancestry.follower import UnknownQuality
from markovq.repeater.methods.explicit.method import whole_chain
from markovq.repeater.model.rules import STEP_METHODS, defines
from markovq.repeater.plugins.idle_options import options_unchecked
from markovq.repeater.plugins.loading import load
from markovq.repeater.plugins.registry import installed
from markovq.repeater.protocol import Protocol
from markovq.repeater.repeater import Repeater
from markovq.size_limits import current_limits, limits
from markovq.testing.added_noise import added_noise
from markovq.testing.agreement import StuckError, check_answers, is_outsiders, suspects
from markovq.testing.audit import ClashError, audit
from markovq.testing.operations import check_operations, has_no_chain
from markovq.testing.quality import check_quality, means_of
from markovq.testing.rescaling import check_rescaling

_MOST_STATES = 30_000
_MOST_COMBINED = 1_500  # a combination with more states is tried on fewer segments
_CHANCES = (0.55, 0.7, 0.45, 0.6)


@dataclass
class Report:
    """What `check_plugin` tried. Each model is given by its keywords, as text.

    Examples
    --------
    >>> report = mq.testing.check_plugin(cc=True, segments=2)
    >>> report.passed[0]
    'segments=2, p=0.6, a=0.8, cc=True'
    """

    passed: list[str] = field(default_factory=list)
    """The models that passed every check."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The models that are refused, too large or never deliver, each with the reason."""

    def __repr__(self) -> str:
        return f"<{len(self.passed)} models passed, {len(self.skipped)} skipped>"


@options_unchecked()
def check_plugin(
    *plugins: object, segments: int | Iterable[int] = (1, 2, 3, 4), **keywords: Any
) -> Report:
    """Check a plugin, or raise a `PluginError` that names the plugin, the rule and the state.

    For each number of `segments`, with equal and unequal p and a, and then together with each
    bundled plugin, it checks that: probabilities sum to one; states are hashable, well formed and
    finitely many; rules and schemes are pure, and read no age beyond their `max_age`; a link is
    always delivered in the end; simulation agrees with the solver; and every shortcut, rescaling
    included, agrees with the explicit chain. Where an `Operation` leaves no chain, it compares the
    tree engine with simulation instead. For a rule that uses `Degrade` or `Draw.operating`, it
    checks the quality in the same ways. It warns if the plugin's rules change nothing.

    Parameters
    ----------
    *plugins
        Rules, schemes or modules with hooks. Leave them out for an installed plugin.
    segments
        The sizes to try.
    **keywords
        The options that turn the plugin on, as for `Repeater`. Use numbers, not symbols.

    Returns
    -------
    Report
        A combination under which nothing can be delivered, such as a cutoff that is shorter than
        the plugin's delays, is listed as skipped. So is one that a bundled rule cannot work with.

    Raises
    ------
    PluginError
        For the first check that fails.

    Examples
    --------
    >>> class Loss(mq.Rule):
    ...     def end(self, state):
    ...         for link in state.links:
    ...             yield mq.Draw.maybe(0.1, mq.Discard(link))
    >>> mq.testing.check_plugin(Loss(), segments=2)
    <... models passed, ... skipped>
    """
    sizes = list(segments) if isinstance(segments, Iterable) else [segments]
    keywords["plugins"] = plugins = (*plugins, *keywords.get("plugins", ()))
    if not plugins and len(keywords) == 1:
        raise MarkovqError("Give check_plugin a plugin, or the options of an installed one.")
    report, acts = Report(), False
    with limits(states=min(_MOST_STATES, current_limits().states)):
        for own in _ways_to_use(keywords):
            alone = [r for model in _alone(own, sizes) if (r := _checked(model, True, report))]
            acts = acts or any(_differs_without(repeater, own.keys()) for repeater in alone)
            for repeater in [r for r in alone if r.segments in (2, 3)][:1]:
                if not has_no_chain(repeater.protocol):
                    check_rescaling(repeater, _text(repeater.arguments))
            combined = _check_combinations(own, sizes, report)
            acts = acts or any(_differs_without(repeater, own.keys()) for repeater in combined)
        if not report.passed:
            raise MarkovqError(next(iter(report.skipped.values())))
        _check_defaults(keywords, max(sizes))
    if not acts:
        warn(
            f"The plugin changed nothing in {len(report.passed)} models. Check that `end` yields "
            "its draws, and that each method returns the state that `set` or `Degrade` gave it; "
            "or pass more `segments`."
        )
    return report


def _check_combinations(own: dict[str, Any], sizes: list[int], report: Report) -> list[Repeater]:
    """Check the plugin with each bundled one, on about three segments. Return what passed."""
    n = min(sizes, key=lambda size: abs(size - 3))
    smaller = [size for size in sizes if size == n - 1]
    bundled = [plugin for plugin in installed().working if plugin.distribution == "markovq"]
    passed = []
    for example in (example for plugin in bundled for example in plugin.examples):
        if own.keys() & example.keys():
            continue
        models = [_unequal(size) | own | example for size in (n, *smaller)]
        model = next((model for model in models[:-1] if _is_small(model)), models[-1])
        if repeater := _checked(model, False, report):
            passed.append(repeater)
    return passed


def _is_small(keywords: dict[str, Any]) -> bool:
    try:
        with limits(states=_MOST_COMBINED):
            Repeater(**keywords).chain()
    except MarkovqError as error:
        return not isinstance(error, TooLargeError)  # the check itself reports any other
    return True


def _checked(keywords: dict[str, Any], alone: bool, report: Report) -> Repeater | None:
    """Return the repeater if it passes, or None if it is skipped."""
    model, protocol = _text(keywords), None
    try:
        repeater = Repeater(**keywords)
        protocol = repeater.protocol
        if has_no_chain(protocol):
            model = _text(keywords | added_noise(protocol, in_tree=True))
            check_operations(protocol)
        else:
            check_answers(repeater, reads_ages := audit(protocol), alone)
            if _changes_quality(protocol, alone):
                model = _text(keywords | added_noise(protocol))
                check_quality(repeater, reads_ages, alone)
    except MarkovqError as error:
        too_large = isinstance(error, TooLargeError)
        refused = protocol is None and not too_large and not isinstance(error, PluginError)
        # A rule may also refuse a combination in a step, where the guard wraps its error.
        unfit = isinstance(error, TooLargeError | StuckError | ClashError | NoShortcut)
        unfit |= isinstance(error, UnknownQuality)  # a bundled rule may need the quality
        if refused or (not alone and (unfit or type(error.__cause__) is MarkovqError)):
            report.skipped[model] = str(error)
            return None
        if too_large:
            raise PluginError(
                f"With {model}, {suspects(protocol) if protocol else 'the plugin'} may make states "
                f"without end. If they are only many, pass fewer `segments`. {error}"
            ) from None
        raise PluginError(f"{error} (With {model}.)") from error
    report.passed.append(_text(keywords))
    return repeater


def _changes_quality(protocol: Protocol, alone: bool) -> bool:
    """Whether the plugin under test does, and not just a bundled one that it is combined with."""
    own = [rule for rule in protocol.rules if alone or is_outsiders(rule)]
    return protocol.model.kind != "symbolic" and any(map(protocol._guard.quality_changes, own))


def _differs_without(repeater: Repeater, own: Set[str]) -> bool:
    """Whether the keywords `own` make a difference, if they add a rule for the step."""
    if has_no_chain(repeater.protocol):
        return True
    own = own - {"segments", "p", "a"}
    try:
        plain = Repeater(**{k: value for k, value in repeater.arguments.items() if k not in own})
    except MarkovqError:  # the other keywords need them
        return True
    known = {type(rule) for rule in plain.protocol.rules}
    added = [rule for rule in repeater.protocol.rules if type(rule) not in known]
    if "scheme" in own or not any(defines(rule, name) for rule in added for name in STEP_METHODS):
        return True
    return not _same_chain(repeater.protocol, plain.protocol)


def _check_defaults(keywords: dict[str, Any], segments: int) -> None:
    """A plugin is off at its defaults, so a number's default has to be the neutral one."""
    for plugin in map(load, keywords["plugins"]):
        defaults = {option.name: option.default for option in plugin.options}
        if not defaults or not all(type(x) in (int, float) for x in defaults.values()):
            continue
        off = Repeater(segments, 0.6, 0.8, plugins=[plugin.source]).protocol
        try:
            rules = plugin.rules(off.model)
        except Exception:  # it need not expect a call that it never gets
            continue
        on = off.replace(rules=rules)
        if not has_no_chain(on) and not _same_chain(off, on, size=False):
            raise PluginError(
                f"The plugin {plugin.name!r} is off at its defaults, {_text(defaults)}, although "
                "its rules would act there. Choose defaults that change nothing, or None."
            )


def _same_chain(one: Protocol, other: Protocol, size: bool = True) -> bool:
    chains = whole_chain(one), whole_chain(other)
    if (one.changes_quality or other.changes_quality) and not np.allclose(
        means_of(one), means_of(other), rtol=1e-10, atol=0
    ):
        return False
    means = [float(chain.absorption_time().mean()) for chain in chains]
    return math.isclose(*means, rel_tol=1e-10) and not (size and len(chains[0]) != len(chains[1]))


def _ways_to_use(keywords: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the given keywords or, if they leave a plugin off, each way to turn it on."""
    ways = []
    for plugin in map(load, keywords["plugins"]):
        if any(option.name in keywords for option in plugin.options):
            continue
        if plugin.examples and "scheme" not in keywords:
            ways += [keywords | example for example in plugin.examples]
        elif plugin.schemes and "scheme" not in keywords:
            ways += [keywords | {"scheme": scheme.name} for scheme in plugin.schemes]
        elif plugin.options and not plugin.schemes:
            raise MarkovqError(
                f"The plugin {plugin.name!r} is off until it is given an option. "
                f"Call check_plugin(..., {plugin.options[0].name}=...)."
            )
    return ways or [keywords]


def _alone(own: dict[str, Any], sizes: list[int]) -> Iterator[dict[str, Any]]:
    """Yield the keywords of each model that has no other plugin."""
    for n in sizes:
        yield {"segments": n, "p": 0.6, "a": 0.8} | own
        if n > 1 and not own.keys() >= {"p", "a"}:
            yield _unequal(n) | own


def _unequal(n: int) -> dict[str, Any]:
    p = [_CHANCES[i % 4] for i in range(n)]
    return {"segments": n, "p": p, "a": [round(x + 0.25, 2) for x in p[1:]]}


def _text(model: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in model.items() if name != "plugins")
