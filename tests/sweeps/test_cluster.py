"""Sweeps on a Dask cluster of worker processes, which these tests start on the loopback address."""

import logging
import socket

import pytest

import markovq as mq
from markovq.cli.commands import sweep as sweep_command
from markovq.sweeps.computing import compute
from markovq.sweeps.tasks import task_for
from tests.cli.installing import scaling
from tests.cli.running import json_of, refusal_of
from tests.sweeps.support import Scale, Trouble

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client():
    settings = {
        "distributed.scheduler.allowed-failures": 0,  # each death costs a second
        "distributed.worker.multiprocessing-method": "spawn",
    }
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_the_command_reaches_a_scheduler(client):
    report = json_of(f"sweep -n 2 -p 0.5 --cutoff 0,none --scheduler {client.scheduler.address}")
    assert [row["mean"] for row in report["rows"]] == pytest.approx([4, 8 / 3])


def test_a_worker_says_which_plugin_it_lacks(client, install):
    install("only_here", scaling("dim"))
    with pytest.warns(mq.MarkovqWarning, match="lacks the plugin 'only_here'"):
        mq.sweep({"dim": [0.5]}, segments=1, p=1, executor=client)
    import only_here

    with pytest.warns(mq.MarkovqWarning, match="lacks the module 'only_here'"):
        mq.sweep({}, segments=1, p=1, plugins=[only_here.Scale(0.5)], executor=client)
    assert mq.sweep({}, segments=1, p=0.5, executor=client)[0]["mean"] == 2


def test_a_dying_worker_fails_its_point_alone(client):
    class Local(Scale):
        pass

    keywords = {"segments": 1, "p": 1, "plugins": [Local(0.5), Trouble()]}
    with pytest.warns(mq.MarkovqWarning, match="1 of 3 points failed.*The worker died"):
        table = mq.sweep(
            {"trouble": ["die", "print", None]}, executor=client.get_executor(), **keywords
        )
    assert [row["mean"] for row in table] == [None, 2, 2]


def test_a_worker_of_another_release_says_so():
    assert "not 0.0" in compute(task_for({"segments": 1, "p": 1})._replace(version="0.0"))["error"]


def test_no_scheduler_at_the_address(monkeypatch):
    monkeypatch.setattr(sweep_command, "CONNECTION_SECONDS", 0.2)
    with socket.socket() as ours:  # bound, so that nobody else has the port, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "Cannot reach" in refusal_of(f"sweep -n 1 -p 1 --scheduler {address}")
