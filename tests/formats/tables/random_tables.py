"""Random paths, written in each layout with shuffled, renamed and stray columns."""

from collections import Counter
from fractions import Fraction as F
from itertools import pairwise
from typing import NamedTuple

HEADINGS = {
    "id": "id|Case ID|patient_no|ptnum|case:concept:name|subject|who|kennung",
    "time": "time|step|timestamp|years|Wave|time:timestamp|when|uhr",
    "state": "state|Status|stage|concept:name|health_state|rating|lage",
    "from": "from|Source|state|rating_before|stage|von|hier",
    "to": "to|Target|next state|rating_after|fate|nach|dort",
    "start": "start|Tstart|begin|entry|start_time",
    "end": "stop|Tstop|end|exit|end_time",
    "probability": "probability|p|Prob.|weight|anteil",
    "count": "count|n|Frequency|customers|menge",
    "status": "status|event|ok",
    "path": "path|Journey|sequence|weg",
    "step": "t{}|wave {}|state_{}|a{}|V{}|Month {}",
}
STRAYS = {
    "region": lambda rng, row: rng.choice(["north", "south", "east"]),
    "sex": lambda rng, row: "fm"[row.get("id", 0) % 2],
    "clerk": lambda rng, row: f"desk {rng.randint(1, 3)}",
    "batch": lambda rng, row: rng.randint(1, 4),
    "score": lambda rng, row: round(rng.random() * 9, 2),
    "checked": lambda rng, row: rng.randint(0, 1),
    "note": lambda rng, row: rng.choice(["", "", "seen twice", "late"]),
    "lab1": lambda rng, row: rng.randint(1, 5),
    "lab2": lambda rng, row: rng.randint(1, 5),
    "born": lambda rng, row: f"19{50 + row.get('id', 0)}-03-15",
}
LAYOUTS = ("matrix", "edges", "counts", "log", "spells", "moves", "at risk", "paths", "panel")


class Table(NamedTuple):
    text: str
    stated: dict
    """The keywords of `read` that leave nothing to guess."""
    probabilities: dict


def random_table(rng, layout):
    names = rng.choice([["new", "trial", "plus", "paid", "left"], [1, 2, 3, 4, 5], [*"ABDEF"]])
    paths = [random_path(rng, names, layout) for _ in range(rng.randint(6, 14))]
    counts = Counter(move for path in paths for move in pairwise(path))
    totals = Counter(state for path in paths for state in path[:-1])
    shares = {(u, v): F(count, totals[u]) for (u, v), count in counts.items()}
    if layout == "matrix":
        return Table(matrix_text(rng, shares), {"layout": "matrix"}, shares)
    rows = list(rows_of(rng, layout, paths, counts, shares))
    headings = headings_for(rng, list(rows[0]))
    stated = dict(headings)
    if "start" in stated:
        stated["time"] = stated.pop("start")
    if layout == "panel":
        stated["step"] = [stated.pop(role) for role in headings if isinstance(role, int)]
    columns = {heading: [row[role] for row in rows] for role, heading in headings.items()}
    for name in rng.sample(sorted(STRAYS), rng.randint(0, 3)):
        columns[name] = [STRAYS[name](rng, row) for row in rows]
        if name == "clerk" and rng.random() < 0.5:
            columns["handler"] = columns[name]
    stated["ignore"] = [name for name in columns if name not in headings.values()]
    order = rng.sample(list(columns), len(columns))
    if layout in ("counts", "moves", "at risk") and headings["from"] == "hier":
        # Nothing but their order tells which of two such headings is the earlier one.
        first, second = sorted(map(order.index, ("hier", "dort")))
        order[first], order[second] = "hier", "dort"
    lines = list(zip(*map(columns.get, order), strict=True))
    if rng.random() < 0.3 and not {"uhr", "hier"} & set(order):
        rng.shuffle(lines)
    text = "".join(",".join(map(str, line)) + "\n" for line in [order, *lines])
    named = {"counts": "edges", "spells": "log", "at risk": "moves", "panel": "paths"}
    return Table(text, {"layout": named.get(layout, layout), "columns": stated}, shares)


def random_path(rng, names, layout):
    """Return a path that ends in one of the last two states."""
    path = [rng.choice(names[:2])]
    while path[-1] in names[:3]:
        choices = [
            name for name in names if name != path[-1] or layout not in ("spells", "at risk")
        ]
        path.append(rng.choice(choices if len(path) < 5 else names[3:]))
    return path


def matrix_text(rng, shares):
    rows = sorted({u for u, _ in shares})
    columns = sorted({state for move in shares for state in move})
    rng.shuffle(rows)
    rng.shuffle(columns)
    lines = [[rng.choice(["", "from", "state"]), *columns]]
    lines += [[u, *(shares.get((u, v), 0) for v in columns)] for u in rows]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def rows_of(rng, layout, paths, counts, shares):
    if layout == "edges":
        yield from ({"from": u, "to": v, "probability": p} for (u, v), p in shares.items())
    elif layout == "counts":
        yield from ({"from": u, "to": v, "count": 3 * n} for (u, v), n in counts.items())
    elif layout == "paths":
        seen = Counter(" > ".join(map(str, path)) for path in paths)
        yield from ({"path": path, "count": 3 * n} for path, n in seen.items())
    for who, path in enumerate(paths, 1):
        times = sorted(rng.sample(range(40), len(path) + 1))
        if layout == "panel":
            yield {"id": who} | dict(enumerate(path + [""] * (6 - len(path))))
        for at, state in enumerate(path):
            stay = {"id": who, "start": times[at], "end": times[at + 1]}
            if layout == "log":
                yield {"id": who, "time": at, "state": state}
            elif layout == "spells":
                yield stay | {"state": state}
            elif layout == "moves" and at + 1 < len(path):
                yield {"id": who, "time": at + 1, "from": state, "to": path[at + 1]}
            elif layout == "at risk" and at + 1 < len(path):
                for target in (v for u, v in counts if u == state):
                    yield stay | {"from": state, "to": target, "status": +(target == path[at + 1])}


def headings_for(rng, roles):
    choices = {role: words.split("|") for role, words in HEADINGS.items()}
    headings = {role: rng.choice(words) for role, words in choices.items()}
    for pair in (("from", "to"), ("start", "end")):
        at = rng.randrange(len(choices[pair[0]]))
        headings |= {role: choices[role][at] for role in pair}
    return {role: headings.get(role) or headings["step"].format(role + 1) for role in roles}
