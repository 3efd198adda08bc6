"""Random memory loss: each stored link may be lost at the end of a step."""

from collections.abc import Iterator

import markovq as mq


class MemoryLoss(mq.Rule):
    def __init__(self, loss: float) -> None:
        self.loss = loss

    def end(self, state: mq.State) -> Iterator[mq.Draw]:
        for link in state.links:
            yield mq.Draw.maybe(self.loss, mq.Discard(link))

    def rescaled(self, scale: float) -> mq.Rule:
        return MemoryLoss(1 - (1 - self.loss) ** scale)


@mq.hookimpl
def markovq_options() -> list[mq.Option]:
    about = "The chance that a stored link is lost in one step."
    return [mq.Option("loss", about, default=0, check=mq.checks.probability)]


@mq.hookimpl
def markovq_rules(model: mq.Model) -> list[mq.Rule]:
    return [MemoryLoss(model.options["loss"])]
