"""Plugins as an outsider would write them, on public names alone."""

from itertools import pairwise

import markovq as mq


class Loss(mq.Rule):
    def __init__(self, loss):
        self.loss = loss

    def end(self, state):
        for link in state.links:
            yield mq.Draw.maybe(self.loss, mq.Discard(link))


class FailingFibre(mq.Rule):
    """Each segment's fibre fails and recovers at random."""

    data = {"down": frozenset()}

    def __init__(self, segments, fail, recover):
        self.segments, self.fail, self.recover = segments, fail, recover

    def chance(self, state, segment, p):
        return 0 if segment in state.get("down") else p

    def end(self, state):
        return [
            mq.Draw.maybe(
                self.recover if i in state.get("down") else self.fail,
                lambda s: s.set("down", s.get("down") ^ {i}),  # noqa: B023 (a Draw keeps i)
            )
            for i in range(self.segments)
        ]


class Distil(mq.Rule):
    """Two raw links of a segment become one pure link, or both are lost.

    This is the example of the released tutorial, word for word, so it must stay as it is.
    """

    tags = {"pure": False}

    def __init__(self, success):
        self.success = success

    def slots(self, segment, count):
        return 2 * count

    def act(self, state):
        raw = [link for link in state.links if not link.get("pure")]
        for one, other in pairwise(raw):
            if (one.left, one.right) == (other.left, other.right):
                pure = other.set("pure", True)
                return mq.Draw(
                    (self.success, lambda s: s.without(one, other).adding(pure)),  # noqa: B023
                    (1 - self.success, mq.Discard(one, other)),
                )
        return None

    def allows(self, state, run):
        return all(link.get("pure") for link in run)

    def merged(self, run, link):
        return link.set("pure", True)

    def delivers(self, state, link):
        return link.get("pure")


class Rightmost(mq.Scheme):
    name = "rightmost"

    def moves(self, state):
        return [mq.Move.swap(*pair) for pair in reversed(state.adjacent())]


class LossPlugin:
    """Random memory loss, with an option and a result."""

    @mq.hookimpl
    def markovq_options(self):
        return [mq.Option("leak", "The chance of loss.", 0, mq.checks.probability)]

    @mq.hookimpl
    def markovq_rules(self, model):
        return [Loss(model.options["leak"])]

    @mq.hookimpl
    def markovq_results(self):
        def rate(repeater, per):
            return {"pairs": per / repeater.waiting_time().mean()}

        return [mq.Result("pair_rate", rate, "Pairs per steps.", [mq.Option("per", "Steps.", 1)])]


class DeadTime(mq.Rule):
    """A segment rests for some steps after each failed attempt."""

    data = {"dead": ()}

    def __init__(self, steps):
        self.steps = steps

    def chance(self, state, segment, p):
        return 0 if segment in dict(state.get("dead")) else p

    def attempted(self, state, failed):
        resting = {i: left - 1 for i, left in state.get("dead") if left > 1}
        resting |= dict.fromkeys(failed, self.steps)
        return state.set("dead", tuple(sorted(resting.items())))


class SlowSwap(mq.Rule):
    """The link that a swap makes can be used only some steps later."""

    tags = {"busy": 0}

    def __init__(self, steps):
        self.steps = steps

    def merged(self, run, link):
        return link.set("busy", self.steps)

    def generated(self, state):
        for link in state.links:
            if link.get("busy"):
                state = state.without(link).adding(link.set("busy", link.get("busy") - 1))
        return state

    def allows(self, state, run):
        return not any(link.get("busy") for link in run)

    def delivers(self, state, link):
        return not link.get("busy")


class Crosstalk(mq.Rule):
    """Each free segment beside a stored link disturbs it, in every step."""

    def __init__(self, strength):
        self.strength = strength

    def end(self, state, model):
        held = {i for link in state.links for i in range(link.left, link.right)}
        free = set(range(model.segments)) - held
        for link in state.links:
            beside = len(free & {link.left - 1, link.right})
            yield mq.Draw.surely(mq.Degrade(link, werner=(1 - self.strength) ** beside))
