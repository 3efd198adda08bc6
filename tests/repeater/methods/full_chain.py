"""Answers from a protocol's full chain, which the other methods are checked against."""

from markovq.repeater.methods.ages.size import size_by_shapes
from markovq.repeater.methods.choosing import Solvers
from markovq.repeater.methods.rescaling.clocks import Clock


def waiting_time(protocol):
    return Solvers(protocol, "chain").waiting_time()


def mean_decays(protocol, rates, within=None):
    return Clock.of(protocol).decays(rates, within)


def decays_by(protocol, rates, steps):
    return Clock.of(protocol).decays_by(rates, steps)


def size(protocol):
    return size_by_shapes(protocol, {})
