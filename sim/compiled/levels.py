"""Kernels for rules 1 to 3: the target level, and the thresholds that move it."""

from __future__ import annotations

from sim.compiled.calendar import cancel_timer, set_timer
from sim.compiled.layout import NONE, PENDING, Machine, inline, rare
from sim.compiled.meter import report
from sim.compiled.storage import append, draw, free_slot, new_slot, unlink
from sim.events import NO_JOB, Kind, Tie
from sim.randomness.streams import Stream


@rare
def move_target(m: Machine, level: int) -> None:
    """Request levels, or cancel the newest pending ones and then switch active ones off."""
    s = m.node[0]
    s.levels_changed |= s.target != level
    while s.target < level:
        s.target += 1
        if s.delayed:
            slot = new_slot(m)
            append(m, slot, PENDING)
            set_timer(m, slot, draw(m, Stream.DELAY.value), Tie.ACTIVATION.value)
            report(m, Kind.REQUESTED.value, NO_JOB)
        else:
            s.active += 1
            report(m, Kind.ACTIVATED.value, NO_JOB)
    while s.target > level:
        if s.target > s.active:
            slot = m.slots[PENDING].before
            cancel_timer(m, slot)
            unlink(m, slot)
            free_slot(m, slot)
            report(m, Kind.CANCELLED.value, NO_JOB)
        else:
            s.active -= 1
            report(m, Kind.DEACTIVATED.value, NO_JOB)
        s.target -= 1


@inline
def activate(m: Machine, slot: int) -> None:
    s = m.node[0]
    unlink(m, slot)
    free_slot(m, slot)
    s.active += 1
    s.levels_changed = True
    report(m, Kind.ACTIVATED.value, NO_JOB)


@inline
def _tabulated(m: Machine, table: int, jobs: int) -> float:
    s = m.node[0]
    chance: float = m.table[table + (jobs * (s.top + 1) + s.active) * (s.top + 1) + s.target - s.active]
    return chance


@inline
def _happens(m: Machine, chance: float, coin: int) -> bool:
    return chance == 1 or (chance > 0 and draw(m, coin) < chance)


@inline
def after_admission(m: Machine, found: int) -> None:
    s = m.node[0]
    if s.target == s.top or s.controlled:
        return
    chance = 0.0 if s.up_table == NONE else _tabulated(m, s.up_table, found)
    pair = m.levels[s.target].up_from
    while pair < m.levels[s.target].up_to and found >= m.table[pair]:
        chance = m.table[pair + 1]
        pair += 2
    if _happens(m, chance, Stream.UP_COIN.value):
        move_target(m, s.target + 1)


@inline
def after_departure(m: Machine) -> None:
    s = m.node[0]
    s.empty_since = s.time
    if s.target == 0 or s.controlled:
        return
    if s.jobs == 0:
        move_target(m, s.jobs)
        return
    chance = 0.0 if s.down_table == NONE else _tabulated(m, s.down_table, s.jobs)
    pair = m.levels[s.target].down_to
    while pair > m.levels[s.target].down_from and s.jobs <= m.table[pair - 2]:
        chance = m.table[pair - 1]
        pair -= 2
    if _happens(m, chance, Stream.DOWN_COIN.value):
        move_target(m, s.target - 1)
