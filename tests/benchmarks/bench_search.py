"""The search for the best protocol, beside solving each protocol from scratch."""

import json
from pathlib import Path

import numpy as np

import markovq as mq
from markovq_plugins.search.strategies import all_candidates, count_of_candidates
from tests.benchmarks.harness import duration, header, measure, row

CASES = json.loads((Path(__file__).parents[1] / "plugins/search_reference.json").read_text())
SAMPLE = 40


def search(keywords, rounds):
    return lambda: mq.Repeater(**keywords).best_protocol(rounds)


def one_by_one(keywords, rounds):
    plans = all_candidates(keywords["segments"], rounds)
    r, sample = mq.Repeater(**keywords), plans[:: len(plans) // SAMPLE][:SAMPLE]
    r.link_quality()
    return lambda: [
        r.replace(scheme=x.scheme(), distill=x.distill()).link_quality() for x in sample
    ]


def run():
    rng = np.random.default_rng(1)
    unequal = {"segments": 20, "p": rng.uniform(0.001, 0.01, 20), "a": rng.uniform(0.5, 0.95, 19)}
    cases = [case for case in CASES["cases"] if "at_least" in case]
    columns = "Protocols", "Time", "One by one, projected", "Optimum", "Key rate / published"
    header("The best protocol", "Search", *columns)
    for case in [*cases, {"repeater": unequal, "max_distill": 0}]:
        keywords, rounds = case["repeater"], case["max_distill"]
        count, found = (
            count_of_candidates(keywords["segments"], rounds),
            measure(search, keywords, rounds),
        )
        plain = measure(one_by_one, keywords, rounds).seconds if count < 20_000 else None
        ratio = found.value.secret_key_rate / case.get("at_least", found.value.secret_key_rate)
        assert ratio > 1 - 1e-8
        row(
            f"{keywords['segments']} segments, up to {rounds} rounds",
            f"{count:,}" if count < 10**6 else f"{count:.1e}",
            duration(found.seconds),
            duration(plain * count / SAMPLE) if plain else "",
            found.value.optimum,
            f"{ratio:.4f}" if "at_least" in case else "",
        )
