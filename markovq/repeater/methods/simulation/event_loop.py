"""The tuned sampler's loop, which jumps from one event to the next.

Each segment has a timer for its next link, and each link one for its expiry. The earliest timer
names the next step in which anything happens, so a run costs what its links cost.

Numba compiles these functions, and they also run as they are.
"""

from __future__ import annotations

import numpy as np

from markovq.repeater.methods.simulation.event_state import (
    LEFT,
    NEVER,
    NONE,
    RIGHT,
    ROWS,
    TREE,
    Machine,
)

Rng = np.random.Generator


def advance(m: Machine, rng: Rng, links: int) -> None:
    """Go on for about so many links; fewer if the deliveries are complete or the clock runs out."""
    rules, run = m.rules, m.run
    run.made = 0
    while run.made < links and run.done < len(m.deliveries) and run.now < NEVER:
        if run.over:
            run.now = run.delivered_at = run.over = 0
            run.deadline = rules.time_limit
            for i in range(rules.segments):
                m.segments[i].paused = NEVER  # so that the restart sets every timer
            _restart(m, rng, 0, rules.segments)
        if m.timers[1] > run.deadline:
            run.now = run.deadline
            _restart(m, rng, 0, rules.segments)
            idle = m.timers[1] - 1 - run.now  # the deadlines within it find nothing to discard
            run.deadline = _later(run.now + idle - idle % rules.time_limit, rules.time_limit)
        else:
            run.now = m.timers[1]
            if run.now < NEVER:
                _step(m, rng)


def _step(m: Machine, rng: Rng) -> None:
    rules, now, count = m.rules, m.run.now, 0
    while m.timers[1] == now:
        segment = _earliest(m)
        if segment >= rules.segments:
            break
        _generate(m, rng, segment)
        m.active[count] = segment
        count += 1
    while rules.segments == 1 and _first(m, 0, LEFT) != NONE:
        _deliver(m, rng, _first(m, 0, LEFT))
    # A swap gives no other node a link that it lacked, so one pass from the left makes the swaps
    # that the model's order makes. Only in a tree does the new link go on to wait elsewhere.
    for i in range(2 * count):
        node = m.active[i // 2] + i % 2
        while node != NONE:
            node = _swap_all(m, rng, node)
    while m.timers[1] == now:
        link = _earliest(m) - rules.segments
        if rules.expires_all:
            _clear(m, rng, 0, rules.segments)
        elif rules.has_windows:
            fork = m.nodes[_fork_above(m, link)]
            _restart(m, rng, fork.left, fork.right)
        else:
            _remove(m, rng, link)


def _generate(m: Machine, rng: Rng, i: int) -> None:
    """Make this step's links. A free slot is a Poisson process, and a step a unit of its time."""
    segment, run, wait = m.segments[i], m.run, 0.0
    while wait < segment.rest:
        segment.rest -= wait
        k = run.spare
        if k == NONE:
            k, run.used = run.used, run.used + 1
        else:
            run.spare = m.links[k].next_spare
        link = m.links[k]
        link.born = link.stored = run.now
        link.decay_x = link.decay_z = 0.0
        m.ends[2 * k + LEFT].node, m.ends[2 * k + RIGHT].node = i, i + 1
        _store(m, k)
        segment.free, run.made = segment.free - 1, run.made + 1
        wait = _wait(m, rng, i)
    _set_next_link(m, i, run.now, wait - segment.rest)


def _swap_all(m: Machine, rng: Rng, node: int) -> int:
    """Swap all that can be swapped at a node. Return the node to look at next, or NONE."""
    rules, following = m.rules, NONE
    while _first(m, node, RIGHT) != NONE and _first(m, node, LEFT) != NONE:
        k, other = _first(m, node, RIGHT), _first(m, node, LEFT)
        left, last, right, chance = m.ends[2 * k + LEFT].node, node, node, 1.0
        _unstore(m, k)
        while other != NONE:
            last, right = right, m.ends[2 * other + RIGHT].node
            chance *= m.nodes[last].chance
            _join(m, rng, k, other)
            other = _first(m, right, LEFT) if rules.swaps == ROWS else NONE
        if chance < 1 and rng.random() >= chance:
            if rules.pauses:
                until = _later(m.run.now, max(right - node, last - left))
                for i in range(left, right):
                    m.segments[i].paused = max(m.segments[i].paused, until)
            _remove(m, rng, k)
        elif right - left == rules.segments:
            _deliver(m, rng, k)
        else:
            _store(m, k)
            if rules.swaps == TREE:
                following = _fork_above(m, k)
    return following


def _join(m: Machine, rng: Rng, k: int, other: int) -> None:
    """Extend link k by the link on its right."""
    link, part = m.links[k], m.links[other]
    _unstore(m, other)
    link.born = min(link.born, part.born)
    link.decay_x += part.decay_x
    link.decay_z += part.decay_z
    node, right = m.ends[2 * other + LEFT].node, m.ends[2 * other + RIGHT].node
    m.ends[2 * k + RIGHT].node = right
    part.next_spare, m.run.spare = m.run.spare, other
    if m.rules.frees_inner:
        for i in range(node - 1, node + 1):
            if m.ends[2 * k + LEFT].node < i < right - 1:
                _free_slot(m, rng, i)


def _deliver(m: Machine, rng: Rng, k: int) -> None:
    run, link = m.run, m.links[k]
    if not run.over and run.done < len(m.deliveries):
        delivery = m.deliveries[run.done]
        delivery.wait = run.now - run.delivered_at
        delivery.decay_x, delivery.decay_z = link.decay_x, link.decay_z
        run.done, run.delivered_at, run.over = run.done + 1, run.now, 1 - m.rules.keeps_running
        run.deadline = _later(run.now, m.rules.time_limit)
    _remove(m, rng, k)


def _restart(m: Machine, rng: Rng, left: int, right: int) -> None:
    """Start the stretch between two nodes afresh: its pauses and its links go."""
    for i in range(left, right):
        if m.segments[i].paused > m.run.now:
            m.segments[i].paused = 0
            _set_next_link(m, i, m.run.now, _wait(m, rng, i))
    _clear(m, rng, left, right)


def _clear(m: Machine, rng: Rng, left: int, right: int) -> None:
    for i in range(left, right):
        for side in range(2):
            while _first(m, i + side, side) != NONE:
                _remove(m, rng, _first(m, i + side, side))


def _remove(m: Machine, rng: Rng, k: int) -> None:
    _unstore(m, k)
    m.links[k].next_spare, m.run.spare = m.run.spare, k
    left, right = m.ends[2 * k + LEFT].node, m.ends[2 * k + RIGHT].node
    for i in range(left, right):
        if not m.rules.frees_inner or i == left or i == right - 1:
            _free_slot(m, rng, i)


# Stored links


def _store(m: Machine, k: int) -> None:
    """Queue a link where it can be swapped: by its far end, then the oldest first."""
    link, life = m.links[k], m.rules.expiry
    fork = _fork_above(m, k) if m.rules.swaps == TREE else NONE
    if m.rules.has_windows:
        link.born, life = m.run.now, m.nodes[fork].window
    if life < NEVER:
        _set_timer(m, m.rules.segments + k, _later(link.born, life))
    for e in range(2 * k, 2 * k + 2):
        end, far = m.ends[e], m.ends[e ^ 1].node
        end.before = end.after = e
        if fork in (NONE, end.node):
            head = m.rules.heads + 2 * end.node + e % 2
            ahead = m.ends[head].before
            while ahead != head and (
                m.ends[ahead ^ 1].node > far
                or (m.ends[ahead ^ 1].node == far and m.links[ahead // 2].born > link.born)
            ):
                ahead = m.ends[ahead].before
            end.before, end.after = ahead, m.ends[ahead].after
            m.ends[end.after].before = m.ends[ahead].after = e


def _unstore(m: Machine, k: int) -> None:
    """Take a link out of its queues, if it is in any, and add what it has decayed there."""
    link = m.links[k]
    for e in range(2 * k, 2 * k + 2):
        end = m.ends[e]
        m.ends[end.before].after, m.ends[end.after].before = end.after, end.before
        end.before = end.after = e
        link.decay_x += (m.run.now - link.stored) * m.nodes[end.node].decay_x
        link.decay_z += (m.run.now - link.stored) * m.nodes[end.node].decay_z
    link.stored = m.run.now
    if m.rules.expiry < NEVER or m.rules.has_windows:
        _set_timer(m, m.rules.segments + k, NEVER)


def _first(m: Machine, node: int, side: int) -> int:
    """Return the foremost of the links that have this end at a node, or NONE."""
    head = m.rules.heads + 2 * node + side
    return NONE if m.ends[head].after == head else m.ends[head].after // 2


def _fork_above(m: Machine, k: int) -> int:
    """Return the node of the tree at which a link waits for its sibling."""
    left, right = m.ends[2 * k + LEFT].node, m.ends[2 * k + RIGHT].node
    return right if m.nodes[right].left == left else left


# Timers


def _free_slot(m: Machine, rng: Rng, i: int) -> None:
    m.segments[i].free += 1
    _set_next_link(m, i, max(m.run.now, m.segments[i].paused), _wait(m, rng, i))


def _wait(m: Machine, rng: Rng, i: int) -> float:
    """Sample the time until one of a segment's free slots makes a link. It has no memory."""
    segment = m.segments[i]
    return rng.standard_exponential() / (segment.free * segment.rate) if segment.free else np.inf


def _set_next_link(m: Machine, i: int, step: int, wait: float) -> None:
    """Set a segment's timer to `wait` after the end of `step`."""
    whole = int(min(wait, float(NEVER)))
    m.segments[i].rest = 1 - (wait - whole)
    _set_timer(m, i, _later(step, whole + 1))


def _set_timer(m: Machine, leaf: int, step: int) -> None:
    i = len(m.timers) // 2 + leaf
    while i and m.timers[i] != step:
        m.timers[i] = step
        step = min(step, m.timers[i ^ 1])
        i //= 2


def _earliest(m: Machine) -> int:
    """Return the leftmost of the earliest timers; so links are made before any expires."""
    i, leaves = 1, len(m.timers) // 2
    while i < leaves:
        i = 2 * i + (m.timers[2 * i] != m.timers[1])
    return i - leaves


def _later(step: int, steps: int) -> int:
    return step + min(steps, NEVER - step)
