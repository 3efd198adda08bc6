from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

from markovq.sweeps.describing import described
from tests.sweeps.support import Scale


@dataclass(slots=True)
class Slotted:
    value: float


def closed_over(value):
    class Local:
        def chance(self):
            return value

    return Local()


@pytest.mark.parametrize(
    "make",
    [
        Scale,
        Slotted,
        closed_over,
        lambda value: type("Local", (), {"value": value})(),
        lambda value: Scale(lambda: value),
        lambda value: Scale(lambda x=value: x),
        lambda value: Scale((lambda p: p / 2) if value == 0.1 else (lambda p: p / 4)),
        lambda value: Scale((lambda p: p / 2) if value == 0.1 else (lambda p: p * 2)),
        lambda value: Scale(partial(min, value)),
        lambda value: Scale(Slotted(value).__eq__),
        lambda value: Scale({"key": {value}}),
        lambda value: Scale(np.r_[np.zeros(2000), value, np.zeros(2000)]),
    ],
)
def test_the_text_depends_on_the_data_alone(make):
    objects = [make(0.1), make(0.1), make(0.2)]
    first, same, other = map(described, objects)
    assert first == same != other
    assert len(first) <= 120


def test_an_object_that_holds_itself():
    rule = Scale(None)
    rule.factor = rule
    assert described(rule).startswith("Scale(factor=Scale(")


def test_a_dataclass_shows_only_its_fields():
    @dataclass(frozen=True)
    class Loss:
        loss: float = 0.5

    assert described(Loss(0.1)) == "Loss(loss=0.1)"
