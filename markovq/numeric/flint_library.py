"""FLINT, or else what to do without it. It has no wheel for Alpine Linux, for one."""

from markovq.errors import MarkovqError

try:
    import flint
    from flint.utils.flint_exceptions import DomainError
except ImportError as error:
    raise MarkovqError(
        f"Fractions and formulas need the library python-flint, which did not load ({error}). "
        "Run `pip install python-flint`, or give the probabilities as floats."
    ) from None

__all__ = ["DomainError", "flint"]
