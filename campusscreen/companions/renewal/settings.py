"""The renewal model's settings. The defaults are the first row of the paper's Table 1."""

import math
import numbers
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, PlainValidator, field_validator, model_validator

from campusscreen import arguments, limits
from campusscreen.errors import suggest
from campusscreen.schema import Number, Section, Share, Whole, show
from campusscreen.study.sections import Delay, PartOfAll, Period, Rounds, StageCount, Stay

MAX_AGE_DAYS = 200
MAX_AGE_STEPS = 2000
MAX_TERM_STEPS = 20_000
MAX_POINTS = 1000
MAX_RUNS = 20_000
SHORTEST_INTERVAL = 7 / limits.MAX_ROUNDS_PER_WEEK
DEFAULT_CAP_SHARE = 0.05


class Step(NamedTuple):
    sensitivity: float
    blind_days: float
    reach_days: float


GAMMAS = {"li": (8.87, 4.02), "park": (8.5, 6.07)}
STEPS = {"perfect": Step(1, 0, math.inf), "step": Step(0.8, 2, math.inf), "short-step": Step(0.6, 4, 14)}

Curve = str | tuple[tuple[float, float], ...]
Amount = Annotated[Number, Field(ge=0, le=1e12)]
Age = Annotated[Number, Field(ge=0, le=limits.MAX_PERIOD_DAYS)]
Duration = Annotated[Number, Field(ge=0.05, le=limits.MAX_PERIOD_DAYS)]


def _as_list(value: Any) -> list[Any] | None:
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else None


def _name_or_points(names: Iterable[str], highest: float) -> PlainValidator:
    def check(value: Any) -> Curve:
        if isinstance(value, str):
            if value not in names:
                raise ValueError(f"{show(value)} is not known. {suggest(value, names)}")
            return value
        pairs = [_as_list(pair) or [] for pair in _as_list(value) or []]
        if not 2 <= len(pairs) <= MAX_POINTS or any(len(pair) != 2 for pair in pairs):
            raise ValueError(
                f"expected a name, or 2 to {MAX_POINTS:,} pairs of age and value such as "
                f"[[2, 0], [5, 0.9], [14, 0]], found {show(value)}."
            )
        points = tuple(
            (
                arguments.number(f"the age of point {place}", age, 0, limits.MAX_PERIOD_DAYS),
                arguments.number(f"the value of point {place}", height, 0, highest),
            )
            for place, (age, height) in enumerate(pairs, 1)
        )
        for (earlier, _), (later, _) in pairwise(points):
            if later - earlier < 1e-6:
                raise ValueError(f"age {later:g} follows age {earlier:g}. List each age once, in rising order.")
        if max(height for _, height in points) < 1e-12:
            raise ValueError("every value is 0. Give at least one above 0.")
        return points

    return PlainValidator(check)


def _one_or_weekly(value: Any) -> float | tuple[float, ...]:
    weekly = _as_list(value)
    if weekly is None:
        return arguments.number("each day's exposures", value, 0, limits.MAX_CAMPUS)
    return tuple(arguments.number(f"week {week}", rate, 0, limits.MAX_CAMPUS) for week, rate in enumerate(weekly, 1))


Generation = Annotated[Curve, _name_or_points((*GAMMAS, "sir", "seir", "stages"), highest=1e12)]
Sensitivity = Annotated[Curve, _name_or_points(("kucirka", *STEPS, "infectious"), highest=1)]


class RenewalSettings(Section):
    campus_population: Annotated[Whole, Field(ge=1, le=limits.MAX_CAMPUS)] = Field(
        10_000, description="People on campus"
    )
    days: Annotated[Whole, Field(ge=1, le=7 * limits.MAX_WEEKS)] = Field(80, description="Length of the term")
    r0: Annotated[Number, Field(ge=0, le=limits.MAX_RATE)] = Field(
        1.6, description="Reproduction number without screening"
    )
    imports_per_day: Annotated[float | tuple[float, ...], PlainValidator(_one_or_weekly)] = Field(
        1.0, description="Exposures from outside, for the whole campus; or a list by week"
    )
    initial_infections: Amount = Field(3, description="People already infected on day 0")
    initial_age_days: Period | None = Field(
        None, description="Their infections began evenly over this many days; by default max_age_days"
    )
    immune_campus: PartOfAll = Field(0, description="Share immune on day 0")
    contact_cut: Share = Field(0, description="Share of contacts on campus that is removed")

    rounds_per_week: Rounds = Field(1, description="Tests offered to each person")
    interval_days: Annotated[Number, Field(ge=SHORTEST_INTERVAL, le=limits.MAX_DAYS_BETWEEN_ROUNDS)] | None = Field(
        None, description="Days between a person's tests; replaces rounds_per_week"
    )
    schedule: Literal["regular", "random"] = Field("regular", description="regular, or random at the same average rate")
    participation: Share = Field(1, description="Share of the campus that takes each round; 0 is no screening")
    never_tested_share: PartOfAll = Field(0, description="Share that takes no round at all")
    delay_days: Delay = Field(1, description="From the test to isolation")
    specificity: Share = Field(0.998, description="Chance that an uninfected person tests negative")
    isolation_days: Stay = Field(14, description="How long a positive takes up a bed")
    noncompliance: Share = Field(0, description="Infectiousness that is left in isolation")

    sensitivity_curve: Sensitivity = Field(
        "kucirka", description="kucirka, step, short-step, perfect, infectious, or [age, sensitivity] pairs"
    )
    sensitivity: Share | None = Field(None, description="The curve's peak; by default its own")
    blind_days: Age | None = Field(None, description="Age at which a step begins; by default its own")
    reach_days: Age | None = Field(None, description="Age at which a step ends; by default its own")

    generation: Generation = Field("li", description="li, park, sir, seir, stages, or [age, infectiousness] pairs")
    generation_mean_days: Duration | None = Field(None, description="Replaces the mean of li or park")
    generation_sd_days: Duration | None = Field(None, description="Replaces the standard deviation of li or park")
    latent_days: Period = Field(2, description="Mean time until infectious, for seir and stages")
    infectious_days: Duration = Field(7, description="Mean time infectious, for sir and seir")
    presymptomatic_days: Period = Field(3.5, description="Mean time infectious before symptoms, for stages")
    asymptomatic_days: Period = Field(7, description="Mean time infectious without symptoms, for stages")
    symptomatic_share: Share = Field(0.3, description="Share that gets symptoms and then stays home, for stages")
    presymptomatic_stages: StageCount = Field(8, description="Erlang stages of presymptomatic_days")
    asymptomatic_stages: StageCount = Field(16, description="Erlang stages of asymptomatic_days")

    max_infections: Annotated[Amount, Field(gt=0)] | None = Field(
        None, description="Total infections must stay below this; by default 5% of the campus"
    )
    max_beds: Amount | None = Field(None, description="Isolation beds on hand; by default no limit")
    cost_per_test: Amount | None = Field(None, description="Price of a sample and its assay")
    cost_per_isolation_day: Amount | None = Field(None, description="Price of a day in isolation")

    runs: Annotated[Whole, Field(ge=1, le=MAX_RUNS)] = Field(1000, description="Random terms, for risk")
    max_age_days: Annotated[Whole, Field(ge=1, le=MAX_AGE_DAYS)] = Field(
        30, description="How long an infection is followed"
    )
    step_days: Annotated[Number, Field(ge=0.01, le=1)] = Field(0.1, description="Time step")

    @property
    def interval(self) -> float:
        return self.interval_days or 7 / self.rounds_per_week

    @property
    def steps_per_day(self) -> int:
        return round(1 / self.step_days)

    @property
    def infection_cap(self) -> float:
        return self.max_infections or DEFAULT_CAP_SHARE * self.campus_population

    @property
    def step(self) -> Step | None:
        """The sensitivity curve, if it is a step."""
        infectious = Step(STEPS["step"].sensitivity, self.latent_days, self.latent_days + self.asymptomatic_days)
        preset = {**STEPS, "infectious": infectious}.get(str(self.sensitivity_curve))
        stated = {name: value for name in Step._fields if (value := getattr(self, name)) is not None}
        return preset._replace(**stated) if preset else None

    @field_validator("reach_days", mode="before")
    @classmethod
    def _endless_reach(cls, value: Any) -> Any:
        return limits.MAX_PERIOD_DAYS if isinstance(value, numbers.Real) and value == math.inf else value

    @field_validator("specificity")
    @classmethod
    def _is_no_false_positive_rate(cls, value: float) -> float:
        if value < 0.5:
            raise ValueError(
                f"expected at least 0.5, found {value:g}. If that is the false-positive rate, write {1 - value:g}."
            )
        return value

    @model_validator(mode="after")
    def _people_add_up(self) -> Self:
        not_immune = self.campus_population * (1 - self.immune_campus)
        if self.initial_infections > not_immune:
            raise ValueError(
                f"initial_infections ({self.initial_infections:,g}) is more than the {not_immune:,g} people "
                "who are not immune. Lower it, or check campus_population and immune_campus."
            )
        if "participation" in self.model_fields_set and self.participation + self.never_tested_share > 1 + 1e-9:
            raise ValueError(
                f"participation ({self.participation:g}) and never_tested_share "
                f"({self.never_tested_share:g}) add up to more than 1. Lower one of them."
            )
        return self

    @model_validator(mode="after")
    def _times_fit_together(self) -> Self:
        if (step := self.step) and step.reach_days <= step.blind_days:
            raise ValueError(
                f"reach_days ({step.reach_days:g}) is not after blind_days ({step.blind_days:g}). "
                "Give a later reach_days."
            )
        if (self.initial_age_days or 0) > self.max_age_days:
            raise ValueError(
                f"initial_age_days ({self.initial_age_days:g}) is more than max_age_days "
                f"({self.max_age_days}). Lower the first or raise the second."
            )
        weeks = math.ceil(self.days / 7)
        if isinstance(self.imports_per_day, tuple) and len(self.imports_per_day) != weeks:
            raise ValueError(
                f"imports_per_day has {len(self.imports_per_day)} weekly values. "
                f"Give one number, or {weeks} for a term of {self.days} days."
            )
        for name, most in (("days", MAX_TERM_STEPS), ("max_age_days", MAX_AGE_STEPS)):
            if (steps := getattr(self, name) * self.steps_per_day) > most:
                raise ValueError(
                    f"{name} and step_days make {steps:,} steps, and the limit is {most:,}. Raise step_days."
                )
        return self
