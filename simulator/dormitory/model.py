"""What a run of the dormitory model is given: buildings and rules."""

from typing import NamedTuple

TICKS_PER_DAY = 48
# Where an infection was caught. The last two begin outside the residences.
ROUTES = ("roommate", "visitor", "ground_floor", "elevator", "canteen", "hallway", "import", "initial")


class Building(NamedTuple):
    """Rooms and floors are filled in order, so the last of each may be part full."""

    students: int
    elevators: int
    rooms_per_floor: int
    room_size: int


class Rules(NamedTuple):
    """The disease, the daily routine and the screening.

    `shedding` is the chance that an unmasked case contaminates a place in one pass, and `catching` that a
    contaminated place infects an unmasked passer-by. A mask multiplies them by `mask_shedding` and
    `mask_catching`. `uptake` is the chance that a student who is ever tested takes an offered test.
    """

    days: int
    windows: int
    initial_cases: int
    infected_before_days: float
    immune_share: float
    imports_per_day: float
    incubation_log_mean: float
    incubation_log_sd: float
    lead_least_days: float
    lead_mode_days: float
    lead_most_days: float
    symptomatic_share: float
    asymptomatic_days: float
    shedding: float
    catching: float
    room_transmission: float
    passes: int
    elevator_contact: float
    visits_reach_room: bool
    mask_share: float
    mask_shedding: float
    mask_catching: float
    cleanings_per_day: int
    visit_share: float
    elevator_limit: int
    rounds_per_week: float
    uptake: float
    never_tested_share: float
    arrival_test: bool
    sensitivity: float
    specificity: float
    delay_days: float
    noncompliance: float
    isolation_days: float
    quarantine_days: float
