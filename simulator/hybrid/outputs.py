"""The series that a run can give. Each is a sum of rows of the state.

A name stands for the whole campus, `name[group]` for one group, and `community_name` for the town.
`entering NAME` and `present NAME` are of the phases that are part of NAME, and `level N` is the susceptible at a level.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from simulator.hybrid.description import Phase, Structure
from simulator.hybrid.layout import Layout
from simulator.hybrid.places import CONFINED, IN_BEDS, Role
from simulator.hybrid.quantities import split_group
from simulator.hybrid.tables import TALLIES, TALLY_COUNT, Sums

_INFECTIOUS = ("infectious", "symptomatic")
# People at the end of a day.
STOCKS: dict[str, Callable[[Role, Phase], bool]] = {
    "susceptible": lambda role, phase: phase.condition == "susceptible",
    "exposed": lambda role, phase: phase.condition == "exposed",
    "free_infectious": lambda role, phase: phase.condition in _INFECTIOUS and role not in (*CONFINED, Role.WAITING),
    "waiting": lambda role, phase: phase.condition in _INFECTIOUS and role is Role.WAITING,
    "isolated": lambda role, phase: phase.condition == "infectious" and role in CONFINED,
    "symptomatic": lambda role, phase: phase.condition == "symptomatic" and role in CONFINED,
    "recovered": lambda role, phase: phase.condition == "recovered",
    # Those above add up to everyone. The rest cut across them.
    "infectious": lambda role, phase: phase.condition in _INFECTIOUS,
    "infectious_present": lambda role, phase: phase.condition in _INFECTIOUS and role is not Role.AWAY,
    "away": lambda role, phase: role is Role.AWAY,
    "beds": lambda role, phase: role in IN_BEDS,
    "false_beds": lambda role, phase: role is Role.WRONGLY_STAYING,
    "quarantined": lambda role, phase: role is Role.QUARANTINED,
}


def counts_the_confined(key: str) -> bool:
    return (name := _meaning(key)[0]) not in TALLIES or name == "symptom_onsets"


@lru_cache(maxsize=64)
def sums_for(layout: Layout, keys: tuple[str, ...], weekly: bool) -> Sums:
    rows = [_rows_of(layout, key, weekly) for key in keys]
    return Sums(np.cumsum([0, *map(len, rows)]), np.array([row for some in rows for row in some], np.int64))


def _meaning(key: str) -> tuple[str, str | None, bool]:
    name, group = split_group(key)
    return name.removeprefix("community_").removeprefix("campus_"), group, name.startswith("community_")


def populations_of(structure: Structure, key: str) -> list[int]:
    _, group, in_town = _meaning(key)
    if in_town:
        return list(range(len(structure.groups), len(structure.populations)))
    return [index for index, one in enumerate(structure.groups) if group in (None, one.name)]


def _rows_of(layout: Layout, key: str, weekly: bool) -> list[int]:
    name, everyone, chosen = _meaning(key)[0], layout.structure.populations, populations_of(layout.structure, key)
    (kind, _, subject), chains = name.partition(" "), [one for one in layout.chains if one.place.population in chosen]
    if name in STOCKS:
        return [row for chain in chains if STOCKS[name](chain.place.role, chain.phase) for row in chain.rows]
    if kind == "present":
        return [row for chain in chains if chain.phase.part_of == subject for row in chain.rows]
    if kind == "level":
        return [chain.rows[int(subject)] for chain in chains if chain.phase.condition == "susceptible"]
    entries = [f"entering {phase.part_of}" for phase in layout.structure.course if phase.counts_entries]
    first = layout.rules.today + (len(everyone) * TALLY_COUNT if weekly else 0)
    return [first + index * TALLY_COUNT + [*TALLIES, *entries].index(name) for index in chosen]
