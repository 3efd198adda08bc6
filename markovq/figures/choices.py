"""Checks of the options that diagrams and plots share."""

from numbers import Real

from markovq.errors import MarkovqError, suggestion


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise MarkovqError(
            f"The option {name} is {value!r}.{suggestion(value, choices)} "
            f"Choose from {', '.join(choices)}."
        )


def check_size(width: object, font_size: object) -> None:
    """Refuse a width or a size of type that is in the wrong unit."""
    for name, value, least, most, wanted in [
        ("width", width, 0.5, 50, "inches, from 0.5 to 50. A journal's column has about 3.4"),
        ("font_size", font_size, 3, 72, "points, from 3 to 72. A journal's caption has about 8"),
    ]:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if value is not None and not (is_number and least <= value <= most):  # type: ignore[operator]
            raise MarkovqError(f"The option {name} is {value!r}; give {wanted}.")
