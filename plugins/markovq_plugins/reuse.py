"""Reuse inner memories: a long link occupies only its two outermost segments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import markovq as mq


class Reuse(mq.Rule):
    def holds(self, link: mq.Link, segments: Sequence[int]) -> Sequence[int]:
        return [segment for segment in segments if segment in (link.left, link.right - 1)]

    def outlined(self, outline: mq.Outline) -> mq.Outline:
        return replace(outline, frees_inner=True)

    def rescaled(self, scale: float) -> mq.Rule:
        return self

    def check(self, model: mq.Model) -> None:
        if model.options.get("cc"):
            raise mq.MarkovqError("reuse is not defined together with cc. Leave one out.")
        if model.options.get("cutoff_rule") == "wait":
            raise mq.MarkovqError(
                "reuse is not defined with cutoff_rule='wait'. Use the rule 'link' or 'all'."
            )
        if model.options.get("cutoff") is None:
            raise mq.MarkovqError(
                "reuse needs a cutoff, or links inside each other could block the repeater for "
                "ever. Give one, such as cutoff=5."
            )


def _no_inner_segment(protocol: mq.Protocol) -> str | None:
    model = protocol.model
    if model.bundled("signals") or not all(map(protocol.outline_of, protocol.rules)):
        return None  # the last link may then be stored too
    halves = model.tree.children if model.tree else None
    longest = max(half.segments for half in halves) if halves else model.segments - 1
    return "no link that is stored spans three segments or more" if longest < 3 else None


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    text = "Free the segments inside a long link. Needs a cutoff."
    return [mq.Option("reuse", text, False, why_idle=_no_inner_segment)]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    return [Reuse()]


@mq.hookimpl
def markovq_examples() -> list[dict[str, object]]:
    return [{"reuse": True, "cutoff": 2}]
