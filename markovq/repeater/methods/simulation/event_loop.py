"""The tuned sampler's loop, which jumps from one event to the next.

Each segment has a timer for its next link, and each link one for its expiry. The earliest timer
names the next step in which anything happens, so a run costs what its links cost.

Where attempts or news take time, each free slot holds the link that it is going to make, and that
link has a timer, as has one that is unconfirmed. A segment's timer then only marks its nodes for
the swaps of this step.

Numba compiles these functions, and they also run as they are.
"""

from __future__ import annotations

import numpy as np

from markovq.repeater.methods.simulation.event_state import (
    ENDS,
    EVERY,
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
            # The deadlines within an idle time find nothing to discard, unless attempts are timed.
            idle = 0 if rules.timed else m.timers[1] - 1 - run.now
            run.deadline = _later(run.now + idle - idle % rules.time_limit, rules.time_limit)
        else:
            run.now = m.timers[1]
            if run.now < NEVER:
                _step(m, rng)


def _step(m: Machine, rng: Rng) -> None:
    rules, now, count = m.rules, m.run.now, 0
    while m.timers[1] == now:
        timer = _earliest(m)
        if timer < rules.segment_timers:
            _arrive(m, rng, timer)
            continue
        segment = timer - rules.segment_timers
        if segment >= rules.segments:
            break
        if rules.timed:
            _set_timer(m, timer, NEVER)
        else:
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
        link = _earliest(m) - rules.expiry_timers
        if rules.expires_all:
            _clear(m, rng, 0, rules.segments)
        elif rules.has_windows:
            fork = m.nodes[_fork_above(m, link)]
            _restart(m, rng, fork.left, fork.right)
        else:
            _remove(m, rng, link, 0)


def _generate(m: Machine, rng: Rng, i: int) -> None:
    """Make this step's links. A free slot is a Poisson process, and a step a unit of its time."""
    segment, wait = m.segments[i], 0.0
    while wait < segment.rest:
        segment.rest -= wait
        _store(m, _new_link(m, i))
        wait = _wait(m, rng, i)
    _set_next_link(m, i, m.run.now, wait - segment.rest)


def _new_link(m: Machine, i: int) -> int:
    """Return a link of this step, in a free slot of a segment."""
    run = m.run
    k = run.spare
    if k == NONE:
        k, run.used = run.used, run.used + 1
    else:
        run.spare = m.links[k].next_spare
    link = m.links[k]
    link.born = link.stored = run.now
    link.decay_x = link.decay_z = 0.0
    m.ends[2 * k + LEFT].node, m.ends[2 * k + RIGHT].node = i, i + 1
    m.segments[i].free -= 1
    run.made += 1
    return k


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
        news = _news(m, left, node, last, right)
        if chance < 1 and rng.random() >= chance:
            until = _later(m.run.now, news)
            if rules.pauses:
                for i in range(left, right):
                    _pause(m, i, until)
            _remove(m, rng, k, until if rules.pauses_slots else 0)
        elif rules.timed and _is_unconfirmed(m, k, node, last, news):
            _await(m, k)
        elif right - left == rules.segments:
            _deliver(m, rng, k)
        else:
            _store(m, k)
            if rules.swaps == TREE:
                following = _fork_above(m, k)
    return following


def _news(m: Machine, left: int, first: int, last: int, right: int) -> int:
    """Return the steps until two nodes have heard of the swaps from `first` to `last`."""
    rightwards = m.nodes[right].position - m.nodes[first].position
    return m.rules.gate_time + max(rightwards, m.nodes[last].position - m.nodes[left].position)


def _is_unconfirmed(m: Machine, k: int, first: int, last: int, news: int) -> bool:
    """Note when the swaps that made a link will be known, and return whether it has to wait."""
    link, n = m.links[k], m.rules.segments
    if m.rules.confirmation == ENDS:
        link.ready = max(link.ready, _later(m.run.now, _news(m, 0, first, last, n)))
        return _is_whole(m, k) and link.ready > m.run.now
    link.ready = _later(m.run.now, news)
    return m.rules.confirmation == EVERY and news > 0


def _is_whole(m: Machine, k: int) -> bool:
    return m.ends[2 * k + RIGHT].node - m.ends[2 * k + LEFT].node == m.rules.segments


def _pause(m: Machine, i: int, until: int) -> None:
    """Pause all slots of a segment. Their timed attempts stand still for that long."""
    segment = m.segments[i]
    more = until - max(segment.paused, m.run.now)
    segment.paused = max(segment.paused, until)
    head = _awaited(m, i)
    e = m.ends[head].after
    while more > 0 and e != head:
        link = m.links[e // 2]
        if not link.is_made:
            link.ready = _later(link.ready, more)
            _set_timer(m, e // 2, link.ready)
        e = m.ends[e].after


def _join(m: Machine, rng: Rng, k: int, other: int) -> None:
    """Extend link k by the link on its right."""
    link, part = m.links[k], m.links[other]
    _unstore(m, other)
    link.born, link.ready = min(link.born, part.born), max(link.ready, part.ready)
    link.decay_x += part.decay_x
    link.decay_z += part.decay_z
    node, right = m.ends[2 * other + LEFT].node, m.ends[2 * other + RIGHT].node
    m.ends[2 * k + RIGHT].node = right
    part.next_spare, m.run.spare = m.run.spare, other
    if m.rules.frees_inner:
        for i in range(node - 1, node + 1):
            if m.ends[2 * k + LEFT].node < i < right - 1:
                _free_slot(m, rng, i, 0)


def _deliver(m: Machine, rng: Rng, k: int) -> None:
    run, link = m.run, m.links[k]
    if not run.over and run.done < len(m.deliveries):
        delivery = m.deliveries[run.done]
        delivery.wait = run.now - run.delivered_at
        delivery.decay_x, delivery.decay_z = link.decay_x, link.decay_z
        run.done, run.delivered_at, run.over = run.done + 1, run.now, 1 - m.rules.keeps_running
        run.deadline = _later(run.now, m.rules.time_limit)
    _remove(m, rng, k, 0)


def _restart(m: Machine, rng: Rng, left: int, right: int) -> None:
    """Start the stretch between two nodes afresh: its pauses, its attempts and its links go."""
    for i in range(left, right):
        if m.rules.timed:
            m.segments[i].paused = 0
            _drop_awaited(m, rng, i, False)
            while m.segments[i].free:
                _attempt(m, rng, i, m.run.now)
        elif m.segments[i].paused > m.run.now:
            m.segments[i].paused = 0
            _set_next_link(m, i, m.run.now, _wait(m, rng, i))
    _clear(m, rng, left, right)


def _clear(m: Machine, rng: Rng, left: int, right: int) -> None:
    for i in range(left, right):
        for side in range(2):
            while _first(m, i + side, side) != NONE:
                _remove(m, rng, _first(m, i + side, side), 0)
        if m.rules.confirmation:
            _drop_awaited(m, rng, i, True)


def _remove(m: Machine, rng: Rng, k: int, paused: int) -> None:
    """Free a link's slots, which stay paused up to that step."""
    _unstore(m, k)
    m.links[k].next_spare, m.run.spare = m.run.spare, k
    left, right = m.ends[2 * k + LEFT].node, m.ends[2 * k + RIGHT].node
    for i in range(left, right):
        if not m.rules.frees_inner or i == left or i == right - 1:
            _free_slot(m, rng, i, paused)


# Awaited links


def _attempt(m: Machine, rng: Rng, i: int, step: int) -> None:
    """Let a free slot attempt after `step`, until it succeeds."""
    segment, k = m.segments[i], _new_link(m, i)
    failures = rng.standard_exponential() / segment.rate // 1
    steps = int(min((failures + 1) * segment.attempt_time, float(NEVER)))
    m.links[k].is_made, m.links[k].ready = 0, _later(step, steps)
    _await(m, k)


def _await(m: Machine, k: int) -> None:
    """Keep a link aside until it is `ready`. Unless it is whole, it can expire once it is made."""
    link, head = m.links[k], _awaited(m, m.ends[2 * k + LEFT].node)
    left, right = m.ends[2 * k + LEFT], m.ends[2 * k + RIGHT]
    right.before = right.after = 2 * k + RIGHT
    left.before, left.after = head, m.ends[head].after
    m.ends[left.after].before = m.ends[head].after = 2 * k + LEFT
    _set_timer(m, k, link.ready)
    if link.is_made and m.rules.expiry < NEVER and not _is_whole(m, k):
        _set_timer(m, m.rules.expiry_timers + k, _later(link.born, m.rules.expiry))


def _arrive(m: Machine, rng: Rng, k: int) -> None:
    """An awaited link is made or confirmed, so that it can be swapped in this step."""
    link = m.links[k]
    _unstore(m, k)
    if not link.is_made:
        link.is_made, link.born, link.decay_x, link.decay_z = 1, m.run.now, 0.0, 0.0
    if _is_whole(m, k):
        _deliver(m, rng, k)
    else:
        _store(m, k)
        _set_timer(m, m.rules.segment_timers + m.ends[2 * k + LEFT].node, m.run.now)
        _set_timer(m, m.rules.segment_timers + m.ends[2 * k + RIGHT].node - 1, m.run.now)


def _drop_awaited(m: Machine, rng: Rng, i: int, made: bool) -> None:
    """Remove the unconfirmed links that begin at a node if `made`, and else its attempts."""
    head = _awaited(m, i)
    e = m.ends[head].after
    while e != head:  # the attempts that take their place join the ring ahead of this walk
        k, e = e // 2, m.ends[e].after
        if m.links[k].is_made == made:
            _remove(m, rng, k, 0)


def _awaited(m: Machine, node: int) -> int:
    """Return the head of the ring of the awaited links that begin at a node."""
    return m.rules.heads + 2 * (m.rules.segments + 1) + node


# Stored links


def _store(m: Machine, k: int) -> None:
    """Queue a link where it can be swapped: by its far end, then the oldest first."""
    link, life = m.links[k], m.rules.expiry
    fork = _fork_above(m, k) if m.rules.swaps == TREE else NONE
    if m.rules.has_windows:
        link.born, life = m.run.now, m.nodes[fork].window
    if life < NEVER:
        _set_timer(m, m.rules.expiry_timers + k, _later(link.born, life))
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
    if m.rules.timed:
        _set_timer(m, k, NEVER)
    if m.rules.expiry < NEVER or m.rules.has_windows:
        _set_timer(m, m.rules.expiry_timers + k, NEVER)


def _first(m: Machine, node: int, side: int) -> int:
    """Return the foremost of the links that have this end at a node, or NONE."""
    head = m.rules.heads + 2 * node + side
    return NONE if m.ends[head].after == head else m.ends[head].after // 2


def _fork_above(m: Machine, k: int) -> int:
    """Return the node of the tree at which a link waits for its sibling."""
    left, right = m.ends[2 * k + LEFT].node, m.ends[2 * k + RIGHT].node
    return right if m.nodes[right].left == left else left


# Timers


def _free_slot(m: Machine, rng: Rng, i: int, paused: int) -> None:
    m.segments[i].free += 1
    step = max(m.run.now, m.segments[i].paused, paused)
    if m.rules.timed:
        _attempt(m, rng, i, step)
    else:
        _set_next_link(m, i, step, _wait(m, rng, i))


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
