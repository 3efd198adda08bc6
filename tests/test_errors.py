"""Warnings go to the listener of their own thread, and Python's filters are left alone."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import markovq as mq

ROOT = Path(__file__).parent.parent


def test_each_thread_hears_its_own_warnings():
    together = Barrier(2)

    def heard_of(message):
        heard = []
        with mq.warnings_to(heard.append):
            together.wait()
            mq.warn(message)
            together.wait()
        return heard

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(heard_of, "ab")) == [["a"], ["b"]]


def test_only_a_worker_process_of_our_own_sets_filters():
    setting = re.compile(r"catch_warnings|simplefilter|filterwarnings|showwarning|resetwarnings")
    files = [*ROOT.glob("markovq/**/*.py"), *ROOT.glob("plugins/markovq_plugins/**/*.py")]
    assert [x.name for x in files if setting.search(x.read_text("utf-8"))] == ["workers.py"]
