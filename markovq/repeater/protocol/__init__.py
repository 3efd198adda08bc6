"""One step of a repeater: generate, swap, end. The explorer and the simulator both run this.

A model, its rules and a scheme enter, and the outcomes of each state leave. Each phase builds on
the one that follows it in a step, and `Protocol` holds all three. It ends in the `structure`:
what the rules say about themselves, for the methods that do not run them.

A state is *settled* when chance or time comes next: phases that would change nothing, or would
change it in one certain way, are passed through at once.
"""

from markovq.repeater.protocol.parts import Outcome
from markovq.repeater.protocol.protocol import Protocol

__all__ = ["Outcome", "Protocol"]
