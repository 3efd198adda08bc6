"""Learn the size of a chain before it is built, so that one too large is refused within seconds.

A `Protocol` enters. A lower bound on its chain's size leaves (`least`), or a `TooLargeError` with
`advice` for that model. What no formula counts is estimated by a `rehearsal` on fewer segments,
or from the `sightings` of random walks.
"""

from markovq.repeater.methods.explicit.counting.advice import instead_of
from markovq.repeater.methods.explicit.counting.least import (
    Forecast,
    Size,
    check_kind,
    least_size,
    refuse_if_too_large,
)
from markovq.repeater.methods.explicit.counting.rehearsal import (
    is_rehearsing,
    refuse_by_first_forecast,
    rehearsed,
)
from markovq.repeater.methods.explicit.counting.sightings import Stored

__all__ = [
    "Forecast",
    "Size",
    "Stored",
    "check_kind",
    "instead_of",
    "is_rehearsing",
    "least_size",
    "refuse_by_first_forecast",
    "refuse_if_too_large",
    "rehearsed",
]
