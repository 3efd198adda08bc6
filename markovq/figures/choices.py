"""The check of an option that takes one of a few words."""

from markovq.errors import MarkovqError, suggestion


def check_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise MarkovqError(
            f"The option {name} is {value!r}.{suggestion(value, choices)} "
            f"Choose from {', '.join(choices)}."
        )
