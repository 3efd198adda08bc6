"""Exact division of polynomials.

FLINT divides term by term, at the cost of the product of the two lengths. Long polynomials divide
far faster with a large power of two in place of one variable (Kronecker's substitution). The
quotient's coefficients are then the digits of whole numbers, and one product checks them.
"""

from __future__ import annotations

from markovq.numeric.flint_library import DomainError, flint
from markovq.numeric.rational_functions import Polynomial

_LONG = 200
_SPARE_BYTES = 3


def divided(dividend: Polynomial, divisor: Polynomial) -> Polynomial | None:
    """Return the quotient, or None if there is a remainder."""
    try:
        long = len(divisor) > _LONG and len(dividend) > len(divisor) + 2 * _LONG
        if long and isinstance(dividend, flint.fmpz_mpoly):
            quotient = _by_digits(dividend, divisor)
            if quotient is not None and quotient * divisor == dividend:
                return quotient
        return dividend / divisor
    except DomainError:
        return None


def _by_digits(dividend: Polynomial, divisor: Polynomial) -> Polynomial | None:
    """Guess the quotient. It is right unless its coefficients are longer than they seem."""
    count, variable = max((int(d) + 1, i) for i, d in enumerate(dividend.degrees()))
    if count > 4 * len(dividend):  # Nearly all digits would be zero.
        return None
    width = max(_bits(dividend) - _bits(divisor), 0) // 8 + _SPARE_BYTES
    point = {variable: 256**width}
    if not (below := divisor.subs(point)):
        return None
    packed = dividend.subs(point) / below

    count = max(count - int(divisor.degrees()[variable]), 1)
    half = 256**width // 2  # Added to each digit, so that none is negative.
    shift = int.from_bytes(half.to_bytes(width, "little") * count, "little")
    terms = {}
    for powers, value in packed.terms():
        if not 0 <= (number := int(value) + shift) < 256 ** (width * count):
            return None
        digits = number.to_bytes(width * count, "little")
        before, after = powers[:variable], powers[variable + 1 :]
        for k in range(count):
            if digit := int.from_bytes(digits[k * width : (k + 1) * width], "little") - half:
                terms[(*before, k, *after)] = digit
    return dividend.context().from_dict(terms)


def _bits(polynomial: Polynomial) -> int:
    """About the length of the greatest coefficient, from a sample."""
    places = range(0, len(polynomial), 1 + len(polynomial) // 200)
    return int(max(polynomial.coefficient(i).bit_length() for i in places))
