"""The checks of what a distribution is asked for, and of what it returns."""

from __future__ import annotations

import math
from fractions import Fraction
from numbers import Complex, Integral
from typing import Any

import numpy as np

from markovq.errors import AccuracyError, MarkovqError
from markovq.messages import shown
from markovq.numeric.kinds import Number, is_symbolic


def real_array(values: Any, what: str) -> np.ndarray:
    """Return numbers as a float array, refusing text, NaN and complex numbers."""
    try:
        given = np.asarray(values)
        if given.dtype.kind in "biufO" and not np.isnan(array := given.astype(float)).any():
            return array
    except (TypeError, ValueError, OverflowError):
        pass
    raise MarkovqError(
        f"{what} is {shown(values)}; give a real number that fits a float, or an array of them."
    )


def checked_point(z: Any) -> Number:
    """Return the argument of a generating function, as a Python number unless it is a formula."""
    z = z.item() if isinstance(z, np.generic) else z
    if is_symbolic(z) or isinstance(z, Integral | Fraction):
        return z
    if getattr(z, "is_Rational", False):
        return Fraction(int(z.p), int(z.q))
    if isinstance(z, Complex) or getattr(z, "is_number", False):
        value = complex(z)
        if math.isfinite(abs(value)):
            return value if isinstance(z, complex) or value.imag else value.real
    raise MarkovqError(
        f"A generating function is asked for at {z!r:.60}; give a finite number or a SymPy symbol."
    )


def as_float(value: Number, what: str) -> float:
    """Return a finite result as a float, or say that it is beyond floats."""
    try:
        if math.isfinite(result := float(value)):
            return result
    except OverflowError:
        pass
    raise AccuracyError(
        f"The {what} is beyond the range of floats (about 1e308). "
        "Give the probabilities as fractions to get exact moments."
    )


def levels_of(q: Any, what: str = "A quantile's level") -> np.ndarray:
    """Return probabilities as a float array."""
    levels = real_array(q, what)
    if (outside := levels[(levels < 0) | (levels > 1)]).size:
        raise MarkovqError(
            f"{what} is {outside[0]:g}; give a probability from 0 to 1, such as 0.99."
        )
    return levels


def generator_of(rng: Any, random_state: Any) -> np.random.Generator:
    """Return the generator that `rng` stands for, under our name for it or SciPy's."""
    if rng is not None and random_state is not None:
        raise MarkovqError("rng and random_state are two names for one thing. Give only one.")
    name, seed = ("rng", rng) if random_state is None else ("random_state", random_state)
    if isinstance(random_state, np.random.RandomState):
        seed = random_state.randint(2**32, size=4, dtype=np.uint32)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise MarkovqError(f"{name} is {seed!r}; give a seed >= 0 or a NumPy Generator.") from None
