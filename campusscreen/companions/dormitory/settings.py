"""The dormitory model's settings. The defaults are the paper's baseline."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from campusscreen import limits
from campusscreen.schema import Flag, Name, Number, Section, Share, Whole, validate
from campusscreen.study.sections import Delay, PartOfAll, Stay
from simulator.dormitory.model import TICKS_PER_DAY

MAX_STUDENTS = 200_000
MAX_BUILDINGS = 1000
MAX_RUNS = 20_000
MAX_STUDENT_DAYS = 20_000_000_000
PAPER_STUDENTS, PAPER_WINDOWS, PAPER_DAYS = 2952, 15, 56
USUAL_RUNS, FEWEST_USUAL_RUNS = 300, 20

PRESETS: dict[str, dict[str, Any]] = {
    "matched": {"passes": 1, "elevator_contact": 0.1, "visit_reach": "host"},
    "literal": {"passes": 2, "elevator_contact": 1, "visit_reach": "room"},
}

_Students = Annotated[Whole, Field(ge=1, le=MAX_STUDENTS)]
_Count = Annotated[Whole, Field(ge=1, le=1000)]
_RoomSize = Annotated[Whole, Field(ge=1, le=50)]
_Duration = Annotated[Number, Field(ge=0.001, le=limits.MAX_PERIOD_DAYS)]


class Hall(Section):
    """One building. Without a room size of its own it has the campus's."""

    students: _Students
    elevators: _Count = 2
    rooms_per_floor: _Count = 12
    room_size: _RoomSize | None = None
    name: Name | None = None


def housing(halls: Sequence[Hall], students: int) -> tuple[Hall, ...]:
    """Return as many of `halls`, over and over, as house this many students. The last may be part full."""
    taken = []
    for hall in itertools.cycle(halls):
        taken.append(hall.model_copy(update={"students": min(hall.students, students)}))
        students -= hall.students
        if students <= 0:
            break
    return tuple(taken)


class Settings(Section):
    campus_population: _Students | None = Field(
        None, description="students, housed in copies of the paper's buildings; by default its 2,952"
    )
    buildings: Annotated[tuple[Hall, ...], Field(min_length=1, max_length=MAX_BUILDINGS)] | None = Field(
        None, description="your own, each with students, elevators, rooms_per_floor, room_size and name"
    )
    windows: Annotated[Whole, Field(ge=1, le=10_000)] | None = Field(
        None, description="canteen serving windows; by default 15 for every 2,952 students"
    )
    days: Annotated[Whole, Field(ge=1, le=7 * limits.MAX_WEEKS)] = Field(PAPER_DAYS, description="days in a run")
    runs: Annotated[Whole, Field(ge=1, le=MAX_RUNS)] | None = Field(
        None, description="runs of each scenario; by default 300, or fewer for a larger or longer model"
    )
    outbreak_cases: _Students | None = Field(
        None, description="infections that make a run an outbreak; by default 1% of the students"
    )

    mask_share: Share = Field(0, description="share of students who wear a mask outside rooms")
    cleanings_per_day: Annotated[Whole, Field(ge=0, le=TICKS_PER_DAY)] = Field(
        1, description="cleanings of all shared places, evenly spaced from midnight"
    )
    visit_share: Share = Field(0.05, description="daily chance that a student visits another room")
    elevator_limit: _Count = Field(6, description="riders in an elevator car")
    room_size: _RoomSize = Field(3, description="students in a room")
    contact_cut: Share = Field(0, description="share of visits and of exposures in shared places that is removed")

    rounds_per_week: Annotated[Number, Field(ge=0, le=limits.MAX_ROUNDS_PER_WEEK)] = Field(
        0, description="tests offered to each student; 0 is no screening"
    )
    participation: Share = Field(1, description="share of students who take each round")
    never_tested_share: PartOfAll = Field(0, description="share of students who take no round at all")
    sensitivity: Share = Field(0.8, description="chance that an infectious student tests positive")
    specificity: Share = Field(1, description="chance that anyone else tests negative")
    delay_days: Delay = Field(0, description="from the test to isolation")
    noncompliance: Share = Field(0, description="share of students who ignore a positive test or a quarantine")
    isolation_days: Stay = Field(10, description="stay in a bed after a positive test or symptoms")
    quarantine_days: Stay = Field(0, description="stay in a bed for the roommates of a known case")
    arrival_test: Flag = Field(False, description="test everyone at the start")

    initial_cases: _Students = Field(1, description="students who arrive infected")
    initial_campus: Share | None = Field(None, description="share who arrive infected, in place of initial_cases")
    infected_before_days: Stay = Field(0, description="initial cases were infected up to this long before arrival")
    imports_per_day: Annotated[Number, Field(ge=0, le=1000)] = Field(
        0, description="infections from outside, while everyone is susceptible"
    )
    immune_campus: PartOfAll = Field(0, description="share of students who are immune at the start")

    transmissibility: Share = Field(0.0082, description="chance per pass through a place, or per close contact")
    room_transmission: Share = Field(1, description="chance that a case infects a roommate, or infects on a visit")
    mask_protection: Share = Field(0.68, description="share of transmission that one mask stops")
    incubation_days: _Duration = Field(5, description="mean time from infection to symptoms")
    incubation_sd_days: Annotated[Number, Field(ge=0, le=limits.MAX_PERIOD_DAYS)] = Field(
        3, description="standard deviation of that time, which is lognormal"
    )
    lead_least_days: _Duration = Field(0.8, description="shortest time infectious before symptoms")
    lead_mode_days: _Duration = Field(2.3, description="likeliest time infectious before symptoms")
    lead_most_days: _Duration = Field(3, description="longest time infectious before symptoms")
    symptomatic_share: Share = Field(1, description="share of cases who get symptoms, and leave at once")
    asymptomatic_days: _Duration = Field(7, description="time for which the other cases are infectious")
    r0: Annotated[Number, Field(gt=0, le=limits.MAX_RATE)] = Field(
        3.28, description="of the reference SEIR curve; the students' rules do not use it"
    )

    preset: Literal["matched", "literal"] = Field(
        "matched", description="reading of the paper's movement rules, which sets the next three"
    )
    passes: Annotated[Whole, Field(ge=1, le=2)] = Field(1, description="exposures per outing; 2 is out and back")
    elevator_contact: Share = Field(0.1, description="chance that two riders of a car are in close contact")
    visit_reach: Literal["host", "room"] = Field("host", description="whom an infectious visitor infects")
    mask_sides: Literal["both", "wearer"] = Field("both", description="whom a mask protects")

    @model_validator(mode="before")
    @classmethod
    def _start_from_the_preset(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and isinstance(values.get("preset"), str):
            return {**PRESETS.get(values["preset"], {}), **values}
        return values

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if not self.lead_least_days <= self.lead_mode_days <= self.lead_most_days:
            raise ValueError(
                "expected lead_least_days, lead_mode_days and lead_most_days in rising order, found "
                f"{self.lead_least_days:g}, {self.lead_mode_days:g} and {self.lead_most_days:g}."
            )
        if self.incubation_days <= self.lead_mode_days:
            raise ValueError(
                f"incubation_days ({self.incubation_days:g}) is not longer than lead_mode_days "
                f"({self.lead_mode_days:g}), which is its last part. Lengthen it, or shorten the lead."
            )
        if self.students > MAX_STUDENTS:
            raise ValueError(f"the buildings hold {self.students:,} students, and the limit is {MAX_STUDENTS:,}.")
        if self.initial_campus is not None and "initial_cases" in self.model_fields_set:
            raise ValueError("initial_cases and initial_campus say the same thing. Give one of them.")
        for name in ("initial_cases", "outbreak_cases"):
            if (getattr(self, name) or 0) > self.students:
                raise ValueError(
                    f"{name} ({getattr(self, name):,}) is more than the {self.students:,} students. Lower it."
                )
        if self.run_count * self.students * self.days > MAX_STUDENT_DAYS:
            raise ValueError(
                f"runs × students × days is over the limit of {MAX_STUDENT_DAYS:,}. "
                f"Lower runs to {MAX_STUDENT_DAYS // (self.students * self.days):,}."
            )
        return self

    def changed(self, **changes: Any) -> "Settings":
        """Return a checked variation with as many runs, so that the two can be compared run for run."""
        stated = {name: getattr(self, name) for name in self.model_fields_set}
        return validate(Settings, {**stated, "runs": self.run_count, **changes}, "model dormitory")

    @property
    def halls(self) -> tuple[Hall, ...]:
        paper = Hall(students=576, elevators=2), Hall(students=900, elevators=3)
        return self.buildings or housing(paper, self.campus_population or PAPER_STUDENTS)

    @property
    def students(self) -> int:
        if self.buildings:
            return sum(hall.students for hall in self.buildings)
        return self.campus_population or PAPER_STUDENTS

    @property
    def window_count(self) -> int:
        return self.windows or max(round(PAPER_WINDOWS * self.students / PAPER_STUDENTS), 1)

    @property
    def run_count(self) -> int:
        affordable = USUAL_RUNS * PAPER_STUDENTS * PAPER_DAYS // (self.students * self.days)
        return self.runs or min(max(affordable, FEWEST_USUAL_RUNS), USUAL_RUNS)

    @property
    def arriving_cases(self) -> int:
        return self.initial_cases if self.initial_campus is None else round(self.initial_campus * self.students)

    @property
    def threshold(self) -> int:
        return self.outbreak_cases or math.ceil(self.students / 100)

    @property
    def reading(self) -> str:
        """The preset that the movement rules amount to, or "custom"."""
        rules = {name: getattr(self, name) for name in PRESETS["matched"]}
        named = [name for name, preset in PRESETS.items() if preset == rules]
        return named[0] if named and self.mask_sides == "both" else "custom"
