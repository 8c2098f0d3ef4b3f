"""A run's working memory, and the two things that change a person: infection and isolation."""

from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined, routine
from simulator.draws import derive, reseed, uniform
from simulator.pooled.model import Disease, Output
from simulator.pooled.population import Population

NOT_SUSCEPTIBLE = 255
SEEDED, IMPORTED = -1, -2
# Each kind of chance has streams of its own, so that policies share whatever they do not change.
START, COURSE, CONTACT, REFUSAL, SAMPLING, ASSAY, RESPONSE, TRACE = range(8)
_SPELL_BITS = 48  # more than the longest delays and isolation together

CASE = np.dtype(
    [(name, np.int32) for name in ("person", "infector", "household")]
    + [(name, np.int16) for name in ("age", "infected", "infectious", "harmless", "onset", "well", "recovered")],
    align=True,
)


class State(NamedTuple):
    """`cases` begins with the `active[0]` people who are infected, and holds the first day of each phase.

    `susceptible_age` is NOT_SUSCEPTIBLE for the immune, which saves a second look-up for each contact.
    `spells` holds a day in its top bits, and below them a bit for each later day that is spent in isolation.
    """

    cases: np.ndarray
    active: np.ndarray
    susceptible_age: np.ndarray
    spells: np.ndarray
    findings: np.ndarray
    pool_marks: np.ndarray
    source: np.ndarray


def new_state(people: int, pools: int) -> State:
    return State(
        np.empty(people, CASE),
        np.zeros(1, np.int64),
        np.empty(people, np.uint8),
        np.empty(people, np.int64),
        np.empty(people, np.int16),
        np.empty(pools, np.int16),
        np.empty(1, np.uint64),
    )


@inlined
def open_stream(source: np.ndarray, key: np.uint64, kind: int, who: int, day: int) -> None:
    reseed(source, derive(key, kind, 0), who, day)


@inlined
def _days_isolated_from(spells: int, day: int) -> int:
    elapsed = day - (spells >> _SPELL_BITS)
    return (spells & ((1 << _SPELL_BITS) - 1)) >> elapsed if elapsed < _SPELL_BITS else 0


@inlined
def is_isolated(state: State, person: int, day: int) -> bool:
    return _days_isolated_from(state.spells[person], day) & 1 == 1


@routine
def isolate(spells: np.ndarray, counts: np.ndarray, person: int, day: int, delay: int, length: int) -> None:
    """Add a spell to those that the person already has."""
    booked = _days_isolated_from(spells[person], day)
    for ahead in range(delay, min(delay + length, len(counts) - day)):
        counts[day + ahead, Output.BEDS.value] += 1 - (booked >> ahead & 1)
    spells[person] = day << _SPELL_BITS | booked | ((1 << length) - 1) << delay


@routine
def set_course(case: np.void, disease: Disease, source: np.ndarray, day: int) -> None:
    """Draw whole days with the disease's means and, as far as they leave room, the paper's spreads."""
    rounding = uniform(source)
    onset = day + int(disease.latent_days + disease.presymptomatic_days + rounding)
    if disease.latent_days >= 2:
        onset += int(3 * uniform(source)) - 1
    infectious = onset - int(disease.presymptomatic_days + rounding)
    if disease.infectious_days >= 2.5:
        harmless = infectious + int(disease.infectious_days - 1.5 + uniform(source)) + int(4 * uniform(source))
    else:
        harmless = infectious + int(disease.infectious_days + uniform(source))
    well, recovered = onset, harmless
    if uniform(source) < disease.symptomatic_share[case["age"]]:
        tail = uniform(source)
        well += int(disease.symptomatic_days - 0.45 + uniform(source)) + int(tail > 0.7) + int(tail > 0.85)
        recovered = max(harmless, well)
    case["infected"], case["infectious"], case["harmless"] = day, infectious, harmless
    case["onset"], case["well"], case["recovered"] = onset, well, recovered


@inlined
def add_case(state: State, population: Population, person: int, infector: int) -> np.void:
    """Return a new case, whose course is still to be set."""
    case = state.cases[state.active[0]]
    state.active[0] += 1
    case["person"], case["infector"], case["household"] = person, infector, population.household_of[person]
    case["age"] = state.susceptible_age[person]
    state.susceptible_age[person] = NOT_SUSCEPTIBLE
    return case
