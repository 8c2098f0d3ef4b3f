"""The tables that kernels read and write. Every table of numbers has a column per run.

A field that holds a quantity gives its row in `Scratch.values`, and `NONE` stands for no row, phase or place.
One that holds an amount has either a number, or −1 less the row of its quantity, which `amount` reads.
"""

from typing import NamedTuple

import numpy as np

from simulator.compiling import inlined
from simulator.hybrid.description import MOST_COUNTED
from simulator.lanes import Reals, add, get, put, reals

NONE = -1
FROM_ALL_GROUPS, FROM_OUTSIDE = -1, -2

ENGINES = ("ode", "diffusion", "mixed", "jump")
# The diffusion, with whole people on campus on the days when a run has few who are infectious.
ADAPTIVE = "adaptive"
FEW_INFECTIOUS = 12

# Summed over a day or a week, for each population.
# The pressure and the findable are counted once, as each week begins.
TALLIES = (
    "infections",
    "infections_from_campus",
    "infections_from_community",
    "infections_imported",
    "infectious_days",
    "onsets",
    "screened_positives",
    "expected_screened_positives",
    "false_positives",
    "expected_false_positives",
    "falling_ill",
    "expected_falling_ill",
    "entering_isolation",
    "tests_missed",
    "assays",
    "days_of_whole_people",
    "screening_trials",
    "pressure",
    "findable",
    "symptom_onsets",
    "contacts_traced",
)
(
    INFECTIONS,
    FROM_CAMPUS,
    FROM_COMMUNITY,
    IMPORTED,
    INFECTIOUS_DAYS,
    ONSETS,
    SCREENED,
    EXPECTED_SCREENED,
    FALSE_POSITIVES,
    EXPECTED_FALSE,
    FALLING_ILL,
    EXPECTED_ILL,
    ENTERING_ISOLATION,
    TESTS_MISSED,
    ASSAYS,
    WHOLE_DAYS,
    SCREENING_TRIALS,
    PRESSURE,
    FINDABLE,
    SYMPTOM_ONSETS,
    CONTACTS_TRACED,
) = range(len(TALLIES))
# After those come the entries to each phase that counts them.
TALLY_COUNT = len(TALLIES) + MOST_COUNTED


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([*((name, np.int64) for name in whole.split()), *((name, np.float64) for name in real.split())])


FACTOR = _record("quantity parameter divides", "offset slope")
PHASE = _record(
    "stages pace susceptible settled then branch share isolates infectiousness positivity at_start counts_onsets "
    "entries begins_symptoms latent",
    "traceable",
)
PLACE = _record(
    "population first_phase last_phase activity confined holds_the_ill found set_aside quiet still never_tested",
    "share",
)
POPULATION = _record("first_place last_free last_place initial immune willing", "size")
ROUTE = _record("target source rate on_campus")
EVENT = _record(
    "moment action source target wrong_target targets phases empties finds_cases counted profile level new_level leaky "
    "catches_up returns",
    "share present planned uptake sensitivity sensitivity_kept specificity pool_size reach contacts_per_case "
    "liable_infected liable_others unvaccinated protected effectiveness within_steps",
)


class Rules(NamedTuple):
    groups: int
    steps_per_day: int
    floor_rounding: bool
    skips_the_absent: bool
    normal_increments: bool
    unevenness: int
    burstiness: int
    index_day: int
    index_phase: int
    index_cases: int
    today: int  # the first row of today's tallies, which follow the people; then come the week's


class Model(NamedTuple):
    """A structure under a programme. `rows` and `streams` are of (place, phase), and give its first stage's."""

    rules: Rules
    scales: np.ndarray
    factors: np.ndarray
    phases: np.ndarray
    places: np.ndarray
    populations: np.ndarray
    routes: np.ndarray
    rows: np.ndarray
    streams: np.ndarray
    events: np.ndarray
    profiles: np.ndarray  # (kind of test, phase)
    admitting: np.ndarray  # (day, group)
    import_days: np.ndarray
    noncompliance: np.ndarray  # by day
    contacts_kept: np.ndarray
    crowding: np.ndarray  # (day, route)
    covariates: np.ndarray  # (day, covariate)
    effects: np.ndarray
    susceptibilities: np.ndarray  # by level. On campus, the susceptible phase has a stage for each


class Sums(NamedTuple):
    """Output k is the sum of the state's `rows[edges[k]:edges[k + 1]]`."""

    edges: np.ndarray
    rows: np.ndarray


class Task(NamedTuple):
    """What all runs of a call share. A run has whole people on campus while under `whole_below` are infectious."""

    first_week: int
    last_week: int
    noisy: bool
    exact: bool
    whole_below: float
    follows_confined: bool
    seed: np.ndarray
    parameter_rows: np.ndarray  # (parameter, week)
    steering: np.ndarray  # by parameter: the range of populations whose pressure divides it, if any
    weekly: Sums
    daily: Sums


class Batch(NamedTuple):
    """The inputs and outputs of some runs. `states` has no rows when it is not wanted."""

    runs: int
    parameters: np.ndarray
    imports: np.ndarray
    noise: np.ndarray  # (day, run): the bits of the run number whose noise is used
    states: np.ndarray
    weekly: np.ndarray  # (week, output, run)
    daily: np.ndarray


class Scratch(NamedTuple):
    """One block of lanes, small enough to stay in the processor's cache."""

    state: np.ndarray
    values: np.ndarray
    infectious: np.ndarray  # each population's weighted people at large, then those confined
    gains: np.ndarray  # by route: today's chance of infection in a step, for each infectious person
    forces: np.ndarray  # each population's chance of infection in this step, then the part that is from the campus
    inflows: np.ndarray  # by phase
    admitted: np.ndarray
    sums: np.ndarray  # within a step
    occupied: np.ndarray  # by place: whether any lane may have someone there


@inlined
def clear(table: np.ndarray, first: int, last: int) -> None:
    for row in range(first, last):
        put(table, row, 0)


@inlined
def total_of(table: np.ndarray, first: int, count: int) -> Reals:
    total = reals(0)
    for row in range(first, first + count):
        total += get(table, row)
    return total


@inlined
def tally_row(model: Model, population: int, tally: int) -> int:
    return model.rules.today + population * TALLY_COUNT + tally


@inlined
def amount(scratch: Scratch, held: float) -> Reals:
    return reals(held) if held >= 0 else get(scratch.values, int(-1 - held))


@inlined
def amount_in(scratch: Scratch, held: float, run: int) -> float:
    return held if held >= 0 else float(scratch.values[int(-1 - held), run])


@inlined
def part_in(model: Model, scratch: Scratch, place: int, typical: float, whole: float) -> Reals:
    """Return a free place's part of a `whole`, from the `typical` part. The cohorts' is in ratio to the willing."""
    here = model.places[place]
    if model.populations[here.population].willing == NONE:
        return reals(typical)
    willing = get(scratch.values, model.populations[here.population].willing)
    return willing * typical + (1 - willing) * (whole * here.never_tested)


@inlined
def count_infectious(model: Model, scratch: Scratch, place: int, phase: int, change: Reals) -> None:
    """Keep the sums of the infectious in step with a change in the people of one phase and place."""
    where, weight = model.places[place], model.phases[phase].infectiousness
    if weight != NONE:
        weighted = change * get(scratch.values, weight) * get(scratch.values, where.activity)
        add(scratch.infectious, 2 * where.population + where.confined, weighted)
