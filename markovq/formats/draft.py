"""What a reader has found, on its way to becoming a `Chain`.

A continuous-time chain comes as rates r(u, v). With E(u) the sum of those out of u, the jump
u -> v has probability r(u, v) / E(u) and follows an exponential wait of mean 1 / E(u).
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from markovq.chain.chain import Chain
from markovq.chain.row_sums import ROUNDED, approximately
from markovq.chain.validation import Description, check_size, validated
from markovq.errors import MarkovqError, TooLargeError, warn
from markovq.formats.files.file import File, FileError, quoted
from markovq.formats.files.read_options import Options, spelled
from markovq.formats.text.number_text import Values
from markovq.numeric.arrays import sums
from markovq.numeric.kinds import Number

TIME_REWARD = "markovq_time"
"""The reward that carries the durations in a model checker's files, which have none."""

RATE_OF_A_TIME = "A rate is 1 / mean time: for mean times, such as an MTTF, give their reciprocals"


@dataclass
class Draft:
    """A chain's arrays, with a way back from each edge to its place in the file."""

    file: File
    states: Sequence[Hashable]
    source: np.ndarray
    target: np.ndarray
    weight: np.ndarray
    """Probabilities, or rates."""
    place: Callable[[int], int | str]
    rates: bool = False
    duration: np.ndarray | None = None
    holding: str = "fixed"
    rewards: dict[str, np.ndarray] = field(default_factory=dict)
    accruing: list[str] = field(default_factory=list)
    accrued: dict[str, np.ndarray] = field(default_factory=dict)
    state_rewards: dict[str, np.ndarray] = field(default_factory=dict)
    """For each state, the reward per step or, with rates, per unit of time."""
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    start: dict[int, Number] | None = None
    start_place: int | None = None

    def start_at_init(self) -> None:
        """Start in the states labelled "init", equally weighted."""
        self.start_evenly(np.unique(self.labels.pop("init", [])).tolist())

    def start_evenly(self, initial: list[int]) -> None:
        """Start in these states with equal probabilities, or by default if there are none."""
        share = 1 / (len(initial) or 1) if self.weight.dtype != object else None
        self.start = dict.fromkeys(initial, share or Fraction(1, len(initial) or 1)) or None

    def totals(self) -> np.ndarray:
        """Return the sum of each state's weights."""
        return sums(self.source, self.weight, len(self.states))

    def require_a_way_out(self) -> None:
        """Refuse a state whose listed transitions are all zero, which would pass for absorbing."""
        self._require(self.totals()[self.source] != 0, "has only transitions of 0")

    def doubt_rates(self) -> None:
        """Warn if what is only called a rate looks like a probability."""
        totals = approximately(self.totals())[self.source]
        loops = (self.source == self.target) & (approximately(self.weight) > 0)
        loops &= np.bincount(self.source)[self.source] > 1  # a loop alone marks an absorbing state
        if loops.any():
            sign = f"{quoted(self.states[self.source[np.argmax(loops)]])} has a rate to itself"
        elif any((np.abs(totals / whole - 1) <= 0.02).all() for whole in (1, 100)):
            sign = f"each state's sum to about {totals[0]:.0f}"
        else:
            return
        warn(
            f"{self.file.path}: the rates are read as those of continuous time, though {sign}. "
            f"If they are probabilities, use {spelled('continuous', False)}."
        )

    def chain(self, options: Options) -> Chain:
        self._require(~(approximately(self.weight) < 0), "has a negative transition")
        if self.rates:
            self._jump()
        rewards = self._edge_rewards()
        description = Description(
            self.source,
            self.target,
            self.weight,
            self.duration,
            states=self.states,
            start=self.start,
            rewards=rewards,
            labels=self.labels,
            holding=self.holding,
            accruing=self.accruing,
            accrued=self.accrued,
        )
        with self._located():
            return Chain._of(validated(description, options.normalize))

    def _require(self, holds: np.ndarray, fault: str) -> None:
        if not holds.all():
            edge = int(np.argmin(holds))
            state = quoted(self.states[self.source[edge]])
            raise self.file.error(f"The state {state} {fault}. Correct it.", self.place(edge))

    def _jump(self) -> None:
        leaving = self.totals()[self.source]
        leaving[leaving == 0] = 1
        with np.errstate(over="ignore", invalid="ignore"):
            self.weight, self.duration = self.weight / leaving, 1 / leaving
        self._require(leaving != np.inf, "has rates beyond the range of floats")
        self.holding = "exponential"

    def _edge_rewards(self) -> dict[str, np.ndarray]:
        rewards = dict(self.rewards)
        for name, by_state in self.state_rewards.items():
            earned = by_state[self.source]
            with np.errstate(over="ignore"):
                if self.rates and (earned != 0).any():
                    earned = earned * self.duration
                    if name in rewards and (rewards[name] != 0).any():
                        self.accrued[name] = earned
                    else:
                        self.accruing.append(name)
                rewards[name] = earned + rewards[name] if name in rewards else earned
        if TIME_REWARD in rewards and self.duration is None:
            self.duration = rewards.pop(TIME_REWARD)
        if "time" in rewards:
            name = unused("time_reward", rewards)
            warn(f"{self.file.path}: 'time' names the durations, so that reward is now {name!r}.")
            rewards = {name if old == "time" else old: values for old, values in rewards.items()}
            self.accruing = [name if old == "time" else old for old in self.accruing]
            if "time" in self.accrued:
                self.accrued[name] = self.accrued.pop("time")
        return rewards

    @contextmanager
    def _located(self) -> Iterator[None]:
        """Add the file, the place and the options that help, to what `Chain` finds wrong."""
        try:
            yield
        except (FileError, TooLargeError):
            raise
        except MarkovqError as error:
            message, place = str(error), None
            if message.startswith("The probabilities out of"):
                totals = approximately(self.totals())[self.source]
                wrong = ~(np.abs(totals - 1) <= ROUNDED) & (totals != 0)
                place = self.place(int(np.argmax(wrong)))
                message = message.replace("normalize=True", spelled("normalize"))
                if "transposed" in message:
                    message += f" To read it that way, use {spelled('transpose')}."
                elif "percentages" not in message and self.holding == "fixed":
                    message += f" If they are rates, use {spelled('continuous')}. {RATE_OF_A_TIME}."
            elif "start" in message.partition("'")[0]:
                place = self.start_place
            elif self.duration is not None and (early := approximately(self.duration) < 0).any():
                place = self.place(int(np.argmax(early)))
            raise self.file.error(message, place) from None


def check_claimed_size(file: File, states: int, edges: int, values: Values) -> None:
    """Refuse a chain past the limits as soon as its header has been read."""
    kind = "symbolic" if values.symbols else "exact" if values.exact else "float"
    try:
        check_size(max(states, 1), edges, kind)  # type: ignore[arg-type]
    except TooLargeError as error:
        raise TooLargeError(f"{file.path}: {error}") from None


def check_count(file: File, what: str, declared: int, lines: np.ndarray, top: int) -> None:
    """Refuse a file that lists more or fewer things than its header declares."""
    if declared != len(lines):
        raise file.error(
            f"The header declares {declared:,} {what}, but there are {len(lines):,}. "
            "The file is damaged or cut short; export it again.",
            int(lines[-1]) if len(lines) else top,
        )


def unused(name: str, taken: dict[str, np.ndarray] | set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def refuse_model(file: File, model_type: str, line: int) -> FileError:
    """Return the error for a model that is not a Markov chain."""
    with_choices = {
        "MDP": "an MDP (Markov decision process)",
        "POMDP": "a POMDP (partially observable MDP)",
        "MA": "a Markov automaton",
        "MARKOV AUTOMATON": "a Markov automaton",
    }
    if what := with_choices.get(model_type.upper()):
        return file.error(
            f"This is {what}, which has choices; markovq reads Markov chains (DTMC and CTMC). "
            "Apply a scheduler in Storm or PRISM, and export the chain that it induces.",
            line,
        )
    return file.error(
        f"The model's type is {quoted(model_type)}; markovq reads only DTMC and CTMC.", line
    )
