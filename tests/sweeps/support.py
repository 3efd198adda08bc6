"""An executor and plugins for the tests of sweeps. Workers can import this module."""

import os
import signal
from concurrent.futures import Executor, Future

import markovq as mq


class Here(Executor):
    """Runs each task at once, in this thread."""

    def submit(self, function, /, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def sweep_here(grid, **keywords):
    return mq.sweep(grid, executor=Here(), **keywords)


class Scale(mq.Rule):
    def __init__(self, factor):
        self.factor = factor

    def chance(self, state, segment, p):
        return p * self.factor


class Trouble:
    """A plugin that misbehaves as its option says."""

    @mq.hookimpl
    def markovq_options(self):
        yield mq.Option("trouble", "What to do.")

    @mq.hookimpl
    def markovq_rules(self, model):
        trouble = model.options["trouble"]
        if trouble == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        elif trouble == "raise":
            raise ValueError("bad\nluck")
        elif trouble == "exit":
            raise SystemExit(3)
        elif trouble == "print":
            print("noise")
        else:
            mq.warn(trouble)
        return ()


class Echo:
    """A plugin whose result is the value of its option."""

    @mq.hookimpl
    def markovq_results(self):
        yield mq.Result("echo", lambda r, said: said, "It.", options=[mq.Option("said", "What.")])


class Environment:
    """A plugin whose result is a variable of the worker's environment."""

    @mq.hookimpl
    def markovq_results(self):
        yield mq.Result("blas", lambda r: os.environ["OPENBLAS_NUM_THREADS"], "Its threads.")
