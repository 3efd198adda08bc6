"""The vocabulary of a repeater.

A user's arguments enter, and a checked `Model` leaves. Links, states, rules, schemes and swap trees
are defined here, and nothing is solved.
"""

from markovq.lazy import lazy_exports

__getattr__, __dir__ = lazy_exports(__name__, {".parameters": ["Model"]})  # where pickles name it
