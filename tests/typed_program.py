"""A user's program, which CI gives to mypy. Each `type: ignore` is a mistake that it must see."""

from typing import assert_type

import markovq as mq
from markovq.chain import Analysis
from markovq_plugins.quality import BestCutoff, LinkQuality
from markovq_plugins.search import BestProtocol


class Loss(mq.Rule):
    def end(self, state: mq.State) -> list[mq.Draw]:
        return [mq.Draw.maybe(0.1, mq.Discard(link)) for link in state.links]


def design() -> None:
    r = mq.Repeater(4, 0.1, 0.5, cutoff=5, werner=[0.9, 1, 1, 1], plugins=[Loss()], theirs=3)
    time = assert_type(r.waiting_time(method="chain"), mq.Distribution)
    print(assert_type(time.tail(), mq.Tail).gap)
    assert_type(assert_type(r.link_quality(), LinkQuality).fidelity, float)
    assert_type(r.replace(cutoff=None).best_cutoff(min_fidelity=0.8), BestCutoff)
    assert_type(mq.Repeater.from_fiber(4, 100).best_protocol(max_distill=1), BestProtocol)
    assert_type(r.throughput().rate, float)
    assert_type(r.estimate(100).interval("mean"), tuple[float, float])
    assert_type(r.chain(), mq.Chain)


def analyse() -> None:
    chain = assert_type(mq.read("log.csv", order=2), mq.Chain)
    assert_type(chain.without(["unrated"]).lump(), mq.Chain)
    assert_type(chain.analyze(), Analysis)
    chain.draw("chain.svg", direction="down")


def mistakes(r: mq.Repeater, chain: mq.Chain) -> None:
    mq.Repeter(4, 0.1)  # type: ignore[attr-defined]
    mq.figures.drwa(chain)  # type: ignore[attr-defined]
    mq.Repeater(4, 0.1, cutoff_rule="wiat")  # type: ignore[arg-type]
    r.waiting_time(method="tre")  # type: ignore[arg-type]
    r.link_qualty()  # type: ignore[attr-defined]
    r.link_quality().fidelty  # type: ignore[attr-defined]  # noqa: B018
    chain.draw("chain.svg", directoin="down")  # type: ignore[call-arg]
