"""Walk the table of methods for one protocol: fall back, judge the accuracy, word a refusal."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from markovq.errors import AccuracyError, MarkovqError, NoShortcut, TooLargeError, suggestion
from markovq.repeater.methods import accuracy
from markovq.repeater.methods.deadline import StartingOver
from markovq.repeater.methods.solver import (
    QUALITY,
    RUNS,
    WAIT,
    Delivery,
    Question,
    Reason,
    Solver,
    Topic,
)
from markovq.repeater.methods.table import METHODS, Method
from markovq.repeater.model import checks
from markovq.repeater.protocol import Protocol
from markovq.size_limits import Limits, current_limits, limits

if TYPE_CHECKING:
    from markovq.distribution.base import Distribution

Answer = TypeVar("Answer")

NAMES = ("auto", *(method.name for method in METHODS if WAIT in method.topics))
"""The values of ``method=``."""


def checked_method(name: Any) -> str:
    """Refuse a method that does not exist."""
    if not isinstance(name, str) or name not in NAMES:
        raise MarkovqError(
            f"method is {checks.shown(name)}; give one of {', '.join(map(repr, NAMES))}."
            f"{suggestion(name, NAMES)}"
        )
    return name


class _Candidate(NamedTuple):
    """A method, on the protocol itself or on the one that runs until its deadline."""

    method: Method
    deadline: int | None = None


class _Found(NamedTuple):
    answer: Any
    method: Method
    error: float
    is_good: bool


class Solvers:
    """The prepared solvers of one protocol, and the answers that they have given.

    `method` limits the choice, as the user's ``method=`` does. `cache` belongs to a search, whose
    repeaters keep their subtrees in it. `shared` holds what protocols have in common that differ
    only in their numbers.
    """

    def __init__(
        self,
        protocol: Protocol,
        method: str = "auto",
        cache: dict[Any, Any] | None = None,
        shared: dict[Any, Any] | None = None,
    ) -> None:
        self.protocol, self.structure = protocol, protocol._structure
        self.method, self.forced = method, method != "auto"
        self.cache, self.shared = cache, {} if shared is None else shared
        self._prepared: dict[_Candidate, Solver] = {}
        self._kept: dict[Topic, _Found] = {}
        self._too_large: dict[Topic, tuple[Limits, str]] = {}
        self._judged: set[Topic] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return Solvers, (self.protocol, self.method)

    @property
    def full_chain(self) -> Solvers:
        """The same, but limited to the full chain: what an approximate answer falls back on."""
        return self if self.method == "chain" else self._full_chain

    @cached_property
    def _full_chain(self) -> Solvers:
        solvers = Solvers(self.protocol, "chain", self.cache, self.shared)
        solvers.forced = False
        return solvers

    @cached_property
    def _until_deadline(self) -> Solvers:
        return Solvers(self.structure.until_deadline.protocol, self.method, self.cache, self.shared)

    # Questions

    def waiting_time(self) -> Distribution:
        """Return the distribution of the number of steps."""
        return self._judge(WAIT, "the mean", self._waiting_time())

    def _waiting_time(self) -> _Found:
        if WAIT not in self._kept:
            self._kept[WAIT] = self._best(WAIT, lambda s: s.waiting_time(), lambda t: t.error)
        return self._kept[WAIT]

    def delivery(self, quiet: bool = False) -> Delivery:
        """Return the mean wait and the mean link. If `quiet`, a usable error earns no warning."""
        if QUALITY not in self._kept:
            self._kept[QUALITY] = self._delivery()
        found = self._kept[QUALITY]
        if quiet and found.error <= accuracy.REFUSED:
            return found.answer
        return self._judge(QUALITY, "the link quality", found)

    def _delivery(self) -> _Found:
        if self.structure.until_deadline.why_no_tree(noisy=True):
            if self.structure.quality_varies:
                self.ask(QUALITY, lambda solver: solver.explore_for_quality())
            wait = self._waiting_time()  # first, since it refuses a repeater that can get stuck
            if not self.structure.quality_varies:
                return self._with_wait(
                    wait._replace(answer=Solver(self.structure, self).delivery())
                )
        found = self._best(QUALITY, lambda solver: solver.delivery(), lambda x: x.error)
        return self._with_wait(found) if math.isnan(found.answer.mean) else found

    def _with_wait(self, quality: _Found) -> _Found:
        time, delivery = self._waiting_time().answer, quality.answer
        worse = max(quality, self._waiting_time(), key=lambda found: found.error)
        named = delivery.method or time.method
        whole = replace(delivery, mean=float(time.mean()), method=named, error=worse.error)
        return worse._replace(answer=whole)

    def ask(self, topic: Topic, ask: Callable[[Solver], Answer], quality: bool = False) -> Answer:
        """Return the answer of the first method that gives one, where all are exact."""
        return self._best(topic, ask, lambda answer: 0.0, quality).answer

    def serves(self, topic: Topic) -> bool:
        """Whether some method may answer, as far as is known without further work."""
        return not all(self._why_not(candidate, topic) for candidate in self._candidates(topic))

    def rows(self, topic: Topic) -> list[dict[str, Any]]:
        """Return for each method whether it serves, and why not."""
        reasons: dict[str, list[Reason | None]] = {}
        for asked in (topic, RUNS):
            for candidate in self._candidates(asked):
                reason = self._why_not(candidate, asked, quality=topic == QUALITY, forecast=True)
                reasons.setdefault(candidate.method.name, []).append(reason)
        return [
            {
                "method": name,
                "serves": not all(why),
                "why_not": _clause(why[0]) if all(why) else None,
            }
            for name, why in reasons.items()
        ]

    # The walk

    def _best(
        self,
        topic: Topic,
        ask: Callable[[Solver], Any],
        error_of: Callable[[Any], float],
        quality: bool = False,
    ) -> _Found:
        """Return the first good answer, or else the most accurate."""
        best: _Found | None = None
        reasons: dict[_Candidate, Reason | MarkovqError] = {}
        queue = deque((candidate, True) for candidate in self._candidates(topic))
        while queue and not (best and best.is_good):
            candidate, may_defer = queue.popleft()
            if reason := self._why_not(candidate, topic, quality):
                reasons[candidate] = reason
                continue
            share = accuracy.share_of_limits(best.error) if best and candidate.method.is_slow else 1
            most = current_limits()
            try:
                with limits(states=max(1, most.states * share), edges=max(1, most.edges * share)):
                    solver = self._solver(candidate)
                    if may_defer and solver.defers(Question(topic, self.forced)):
                        queue.append((candidate, False))
                        continue
                    answer = ask(solver)
                    error = error_of(answer)
                    found = _Found(answer, candidate.method, error, error <= solver.promised_error)
            except NoShortcut as reason:
                reasons[candidate] = str(reason)
            except (TooLargeError, AccuracyError) as fault:
                reasons[candidate] = type(fault)(str(fault))  # without the frames and their arrays
                if (
                    candidate.method.is_full_chain
                    and share == 1
                    and isinstance(fault, TooLargeError)
                ):
                    self._owner(candidate)._too_large[topic] = most, str(fault)
            else:
                best = best if best and best.error <= found.error else found
        if best is None:
            raise self._refusal(topic, reasons)
        return best

    def _candidates(self, topic: Topic) -> Iterator[_Candidate]:
        """A deadline is a renewal on top of any method. Failing that, the state holds its clock."""
        chain = self.method == "chain"
        methods = [
            method
            for method in METHODS
            if topic in method.topics
            and (self.method in ("auto", method.name) or (chain and method.is_full_chain))
        ]
        steps, floats = self.structure.time_limit, self.structure.model.kind == "float"
        if steps and not chain and (topic == QUALITY or (topic == WAIT and floats)):
            yield from (_Candidate(method, steps) for method in methods)
            methods = [method for method in methods if method.is_full_chain]
        yield from map(_Candidate, methods)

    def _owner(self, candidate: _Candidate) -> Solvers:
        """Return who keeps the solver. A fallback then finds the full chain's work done."""
        solvers = self._until_deadline if candidate.deadline else self
        return solvers.full_chain if candidate.method.is_full_chain else solvers

    def _why_not(
        self, candidate: _Candidate, topic: Topic, quality: bool = False, forecast: bool = False
    ) -> Reason | None:
        owner, takes = self._owner(candidate), candidate.method.takes
        if takes != "steps" and (
            reason := owner.structure.why_steps_needed(
                quality or topic == QUALITY, takes == "joins"
            )
        ):
            return reason
        operating = owner.structure.operating if topic == QUALITY and takes != "joins" else []
        if operating and not owner.protocol.changes_quality:
            return f"{owner.protocol.describe(operating[0])} states its quality only for joins"
        within, refusal = owner._too_large.get(topic, (None, ""))
        # A chain that is too large for one way to build it is so for the other.
        if candidate.method.is_full_chain and within == current_limits():
            return TooLargeError(refusal)
        try:
            question = Question(topic, self.forced, forecast)
            return candidate.method.module.why_not(owner.structure, question)
        except TooLargeError as error:
            return error

    def _solver(self, candidate: _Candidate) -> Solver:
        owner, plain = self._owner(candidate), _Candidate(candidate.method)
        if plain not in owner._prepared:
            owner._prepared[plain] = candidate.method.module.prepare(owner.structure, owner)
        solver = owner._prepared[plain]
        if candidate.deadline is None:
            return solver
        return solver.with_deadline(candidate.deadline) or StartingOver(
            self, solver, candidate.deadline
        )

    def _judge(self, topic: Topic, what: str, found: _Found) -> Any:
        if not found.is_good and topic not in self._judged:  # warn once
            cure = self._other_way(topic) or accuracy.CURE
            accuracy.tolerate(found.method.title, what, found.error, cure)
            self._judged.add(topic)
        return found.answer

    def _refusal(
        self, topic: Topic, reasons: dict[_Candidate, Reason | MarkovqError]
    ) -> MarkovqError:
        """The first method that tried gives the error, and the others their reasons."""
        errors = [x for x in reasons.values() if isinstance(x, MarkovqError)]
        sentences = [str(error) for error in errors[:1]]
        if self.method != "chain" or not errors:
            declined = {r.method: x for r, x in reversed(reasons.items()) if isinstance(x, str)}
            sentences += [
                f"{method.title} cannot serve: {reason}."
                for method, reason in reversed(declined.items())
                if not (errors and method.is_full_chain)
            ]
        kind = type(errors[0]) if errors else MarkovqError
        return kind(" ".join([*sentences, self._other_way(topic)]).strip())

    def _other_way(self, topic: Topic) -> str:
        """If the user named the method, say which other serves."""
        if not self.forced:
            return ""
        free = Solvers(self.protocol)
        for candidate in free._candidates(topic):
            own = self.method == candidate.method.name or (
                self.method == "chain" and candidate.method.is_full_chain
            )
            if not own and not free._why_not(candidate, topic):
                return f"{candidate.method.title} serves this model: leave `method` out."
        return ""


def _clause(reason: Reason | None) -> str:
    """Of a refusal, take what is too large and the limit, but not the advice."""
    if isinstance(reason, str):
        return reason
    first = str(reason).partition(". ")[0]
    return first[0].lower() + first[1:]
