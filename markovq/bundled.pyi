# `Repeater` as editors and type checkers see it: with the bundled plugins' options and results.
# No code runs from here, so the core itself still knows nothing of them.

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from markovq.repeater import repeater
from markovq.repeater.model.operations import Operation
from markovq_plugins.optimal.best_policy import BestPolicy, PolicyGain
from markovq_plugins.planning import RepeaterlessBound
from markovq_plugins.quality import BestCutoff, LinkQuality
from markovq_plugins.search import BestProtocol
from markovq_plugins.throughput import Throughput

_Each: TypeAlias = float | Sequence[float] | np.ndarray | None
_Steps: TypeAlias = float | Sequence[float | None] | np.ndarray | None
_Rounds: TypeAlias = int | Sequence[int] | Mapping[tuple[int, int], int] | Sequence[Sequence[int]]

class Repeater(repeater.Repeater):
    def __init__(
        self,
        segments: int,
        p: Any,
        a: Any = 1,
        scheme: Any = "doubling",
        *,
        plugins: Iterable[object] = (),
        cutoff: _Steps = None,
        cutoff_rule: Literal["link", "all", "wait"] = "link",
        deadline: float | None = None,
        cc: bool = False,
        reuse: bool = False,
        memories: int = 1,
        simultaneous: bool = False,
        werner: _Each = None,
        swap_werner: _Each = None,
        coherence_time: _Each = None,
        dephasing_time: _Each = None,
        distill: _Rounds | None = None,
        distill_rule: Literal["bbpssw", "dejmps"] | Operation = "bbpssw",
        distill_cutoff: _Steps = None,
        pump: int = 0,
        attempt_time: int | Sequence[int] = 1,
        travel_time: int | Sequence[int] = 1,
        gate_time: int = 0,
        heralding: bool = False,
        signals: Literal["every", "ends"] | None = None,
        **options: Any,
    ) -> None: ...
    @classmethod
    def from_fiber(
        cls,
        segments: int,
        length_km: float,
        a: Any = 1,
        *,
        attenuation_km: float = 22,
        efficiency: _Each = 1,
        speed_km_per_s: float = 200_000,
        scheme: Any = "doubling",
        plugins: Iterable[object] = (),
        cutoff: _Steps = None,
        cutoff_rule: Literal["link", "all", "wait"] = "link",
        deadline: float | None = None,
        cc: bool = False,
        reuse: bool = False,
        memories: int = 1,
        simultaneous: bool = False,
        werner: _Each = None,
        swap_werner: _Each = None,
        coherence_time: _Each = None,
        dephasing_time: _Each = None,
        distill: _Rounds | None = None,
        distill_rule: Literal["bbpssw", "dejmps"] | Operation = "bbpssw",
        distill_cutoff: _Steps = None,
        pump: int = 0,
        attempt_time: int | Sequence[int] = 1,
        travel_time: int | Sequence[int] = 1,
        gate_time: int = 0,
        heralding: bool = False,
        signals: Literal["every", "ends"] | None = None,
        coherence_seconds: _Each = None,
        dephasing_seconds: _Each = None,
        cutoff_seconds: _Steps = None,
        distill_cutoff_seconds: _Steps = None,
        deadline_seconds: float | None = None,
        **rest: Any,
    ) -> Self: ...
    def link_quality(self) -> LinkQuality:
        """Return the mean quality of the delivered link, and the secret key rate."""
    def best_cutoff(
        self, min_fidelity: float | None = None, max_cutoff: int | None = None
    ) -> BestCutoff:
        """Return the cutoff with the highest key rate, or the fastest above a fidelity."""
    def best_protocol(
        self, max_distill: int = 0, min_fidelity: float | None = None, tune_cutoff: bool = False
    ) -> BestProtocol:
        """Return the swap tree and distillation with the highest key rate, or the fastest."""
    def best_policy(self, min_fidelity: float | None = None) -> BestPolicy:
        """Return the policy with the highest key rate, or the quickest above a fidelity."""
    def policy_gain(self, min_fidelity: float | None = None) -> PolicyGain:
        """Return how much the best policy gains over the best cutoff."""
    def policy(self) -> list[dict[str, str]]:
        """Return the optimal scheme's action in each state."""
    def repeaterless_bound(self) -> RepeaterlessBound:
        """Return the most key that the bare fibre could carry, beside this repeater's."""
    def sensitivities(self) -> list[dict[str, Any]]:
        """Return how much the wait and the key rate depend on each span and each node."""
    def throughput(self, precision: float | None = None, rng: Any = 0) -> Throughput:
        """Return the long-run rate and quality of a repeater that keeps running."""
