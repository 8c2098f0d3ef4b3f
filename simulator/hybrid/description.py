"""The description of a model: who there is, the course of an infection, and the routes by which it spreads.

It is plain data. `layout.py` compiles it to the tables that every engine reads, and a saved fit holds it as JSON.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from typing import Literal

import numpy as np

from simulator.hybrid.quantities import ONE, Amount, Parameters, Quantity, as_quantity

Condition = Literal["susceptible", "exposed", "infectious", "symptomatic", "recovered"]
# Names that a route can give as its source, beside a population's.
WHOLE_CAMPUS, OUTSIDE = "all", ""
TOWN = "community"
MOST_PHASES = 60  # an event has a bit for each
MOST_COUNTED = 6


@dataclass(frozen=True)
class Branch:
    """The share of those leaving a phase who go another way. If it `isolates`, they go into isolation as they do."""

    to: str
    share: Quantity = ONE
    isolates: bool = False


@dataclass(frozen=True, kw_only=True)
class Phase:
    """A chain of stages, which lasts `days` on average. People then take the `branch`, or else go on to `then`.

    A course lists its phases in the order in which they are passed. It begins with the susceptible, who leave by
    infection, and ends with those who are past it, who go back to the first if immunity wanes. A phase with no stages
    is a junction, which divides people in no time.
    """

    name: str
    condition: Condition
    stages: int = 1
    days: Quantity | None = None
    then: str | None = None
    branch: Branch | None = None
    infectiousness: Quantity | None = None
    positivity: Quantity | None = None  # times the test's sensitivity; without it, a positive test is a false one
    at_start: Quantity | None = None  # its weight among those infected at the start, and among imports
    traceable: float = 0  # the chance that whoever infected them is still to be found
    only_isolated: bool = False  # nobody is at large in it, or is released during it
    needs_bed: bool = True  # a positive result that arrives now isolates
    counts_onsets: bool = False
    part_of: str = ""  # the name under which outputs count it, perhaps with others
    counts_entries: bool = False
    begins_symptoms: bool = False


@dataclass(frozen=True)
class Dose:
    """A leaky vaccine: a `share` of those whose susceptibility was `before` now have one of `after`."""

    share: Amount
    before: Amount
    after: Amount


@dataclass(frozen=True, kw_only=True)
class Population:
    """A group on campus, or the town. `initial` is its share that starts infectious, or latent if none start so."""

    name: str
    size: float
    initial: Quantity
    immune: Quantity
    never_tested_share: float = 0
    doses: tuple[Dose, ...] = ()

    def susceptibility(self, parameters: Parameters) -> np.ndarray:
        """Return the mean, at the start, among those who are not immune."""
        shares: dict[Amount, Amount] = {1: 1}
        for dose in self.doses:
            moved = shares.get(dose.before, 0) * dose.share
            shares[dose.before] = shares.get(dose.before, 0) - moved
            shares[dose.after] = shares.get(dose.after, 0) + moved
        return as_quantity(sum(level * share for level, share in shares.items())).value(parameters)


@dataclass(frozen=True)
class Route:
    """Each susceptible person of `target` is infected at `rate` a day for each infectious person of `source`.

    From `OUTSIDE` it is the rate itself. A route `on_campus` feels cuts in contacts and uneven mixing.
    """

    target: str
    source: str
    rate: Quantity
    on_campus: bool = False


@dataclass(frozen=True)
class Measure:
    """A `share` of the people who enter the parts of a `phase`, if it `is_flow`, or else of those who are in them."""

    name: str
    phase: str
    is_flow: bool
    share: Quantity = ONE

    @property
    def series(self) -> str:
        return f"{'entering' if self.is_flow else 'present'} {self.phase}"


@dataclass(frozen=True)
class IndexCases:
    """So many `people` of the first group enter a `phase` of their own as a `day` begins."""

    people: int
    day: int
    phase: str


@dataclass(frozen=True)
class Uncertain:
    """A parameter that shapes the schedule, which leaves room for the `most`. Descriptions have its `typical` value."""

    name: str
    typical: float
    most: float


@dataclass(frozen=True, kw_only=True)
class Structure:
    """What all runs and all arms of a comparison share.

    Cohort k first tests `cohort_days[k]` days after the start, and `cohort_shares` divide those who ever take part.
    """

    groups: tuple[Population, ...]
    course: tuple[Phase, ...]
    town: Population | None = None
    town_course: tuple[Phase, ...] = ()
    routes: tuple[Route, ...]
    steps_per_day: int
    cohort_days: tuple[float, ...]
    cohort_shares: tuple[float, ...]
    import_days: tuple[int, ...] = ()
    index_cases: IndexCases | None = None
    sensitivity: Quantity
    specificity: Quantity
    noncompliance: Quantity
    usual_stay_days: float  # of a positive who is not infectious, where no rule gives a stay
    floor_rounding: bool = False
    skips_the_absent: bool = False  # only those at large are tested; the paper lets the tests of the rest find nobody
    exempt_days: float = 0  # for which a known case is not screened
    activity_of_tested: Quantity = ONE  # multiplies both exposure and infectiousness
    activity_of_never_tested: Quantity = ONE
    unevenness: Quantity | None = None  # the power of the susceptible share by which spread on campus slows
    burstiness: Quantity | None = None  # the squared variation of one case's infectiousness on one day
    reach: Quantity  # the share of a case's infected contacts that tracing finds, where there is any
    contacts_per_case: Quantity
    measures: tuple[Measure, ...] = ()
    effects: tuple[Quantity, ...] = ()  # of the covariates, on the logarithm of spread on campus
    uncertain: tuple[Uncertain, ...] = ()
    splits_delays: bool = False  # between the steps on either side, or else takes the nearer
    normal_increments: bool = True  # or else the quicker ones; a saved fit's noise replays under its own
    exempts_evenly: bool = False  # as in fits of format 2: a share of all, immune or not

    def __post_init__(self) -> None:
        # Kernels check no bounds, and a description may come from a file.
        sound = (
            self.steps_per_day >= 1
            and len(self.groups) >= 1
            and all(0 <= one.typical <= one.most < np.inf for one in self.uncertain)
            and len(self.cohort_days) == len(self.cohort_shares) >= 1
            and _is_passable(self.course)
            and (self.index_cases is None or self.index_cases.phase in (one.name for one in self.course if one.days))
            and (self.town is None or _is_passable(self.town_course))
            and not any(phase.only_isolated or (phase.branch and phase.branch.isolates) for phase in self.town_course)
        )
        if not sound:
            raise ValueError("no engine can run this description")

    @property
    def parameters(self) -> set[str]:
        """The names of all that it refers to."""
        return {one.name for one in self.uncertain}.union(*(one.parameters for one in _quantities_in(self)))

    def if_uncertain(self, name: str) -> Uncertain | None:
        return next((one for one in self.uncertain if one.name == name), None)

    @property
    def wanes(self) -> bool:
        return self.course[-1].then is not None

    @property
    def campus(self) -> float:
        return sum(group.size for group in self.groups)

    @property
    def community(self) -> float:
        """The people of the town, without the campus."""
        return self.town.size if self.town else 0

    @property
    def populations(self) -> tuple[Population, ...]:
        return (*self.groups, self.town) if self.town else self.groups

    @property
    def steps_per_week(self) -> int:
        return 7 * self.steps_per_day

    def immune_at_start(self, parameters: Parameters) -> np.ndarray:
        """Return the people on campus who start immune, by run."""
        return sum((group.size * group.immune.value(parameters) for group in self.groups), np.zeros(1))

    def free_shares(self, group: int) -> tuple[float, ...]:
        """Return each cohort's share of a group, then that of the people who are never tested, if any."""
        never = self.groups[group].never_tested_share
        willing = tuple(share * (1 - never) for share in self.cohort_shares)
        return (*willing, never) if never else willing


def _quantities_in(part: object) -> Iterator[Quantity]:
    if isinstance(part, Quantity):
        yield part
    elif isinstance(part, tuple):
        for item in part:
            yield from _quantities_in(item)
    elif is_dataclass(part):
        yield from _quantities_in(tuple(getattr(part, one.name) for one in fields(part)))


def _is_junction(phase: Phase) -> bool:
    holds = (phase.days, phase.infectiousness, phase.positivity, phase.at_start, phase.counts_onsets)
    return phase.stages == 0 and phase.branch is not None and not any(holds)


def _is_passable(course: tuple[Phase, ...]) -> bool:
    """Return whether every phase leads on to later ones, and only by isolation to those that need it."""
    if not 3 <= len(course) <= MOST_PHASES or sum(phase.counts_entries for phase in course) > MOST_COUNTED:
        return False
    first, *infected, last = course
    for index, phase in enumerate(course[:-1]):
        later = {other.name: other for other in course[index + 1 :]}
        ways = [Branch(phase.then)] if phase.then else []
        ways += [phase.branch] if phase.branch else []
        if not ways or any(way.to not in later for way in ways):
            return False
        if any(later[way.to].only_isolated and not way.isolates for way in ways):
            return False
    return (
        (first.condition, first.stages, first.branch, first.days) == ("susceptible", 1, None, None)
        and (last.condition, last.stages, last.branch, last.only_isolated) == ("recovered", 1, None, False)
        and last.then == (first.name if last.days else None)
        and not (first.only_isolated or first.positivity or first.infectiousness)
        and not any(phase.only_isolated and phase.at_start for phase in course)
        and all(phase.condition != "susceptible" for phase in infected)
        and all(phase.days if phase.stages >= 1 else _is_junction(phase) for phase in infected)
        and len({phase.name for phase in course}) == len(course)
    )
