"""The tables of a study file that describe the campus, the disease and the model.

A disease file replaces many of the defaults here: see `defaults.py`.
"""

import itertools
import math
import numbers
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from campusscreen import limits
from campusscreen.counts import ALL, COMMUNITY
from campusscreen.diseases.curves import Curve
from campusscreen.diseases.priors import PriorEntry, StatedPrior
from campusscreen.diseases.schema import LastWeek, Movement, NamedTest, People, StageCount, Stay, Step, WeeklyChange
from campusscreen.errors import InputError, suggest
from campusscreen.reading.settings import Weekday, short_weekday
from campusscreen.schema import Day, Flag, Name, Number, PositiveShare, Section, Share, Whole, show

Period = Annotated[Number, Field(gt=0, le=limits.MAX_PERIOD_DAYS)]
Delay = Annotated[Number, Field(ge=0, le=limits.MAX_DELAY_DAYS)]
Rounds = Annotated[Number, Field(ge=7 / limits.MAX_DAYS_BETWEEN_ROUNDS, le=limits.MAX_ROUNDS_PER_WEEK)]
PartOfAll = Annotated[Number, Field(ge=0, lt=1)]
Size = Annotated[Number, Field(ge=0, le=limits.MAX_RATE)]
Engine = Literal["auto", "diffusion", "mixed", "jump"]
UNTIL_RECOVERED = "infectious"
_LONGEST_MEAN = limits.MAX_REPORTING_DAYS // 4


def _distinct(days: tuple[Day, ...]) -> tuple[Day, ...]:
    if len(set(days)) < len(days):
        raise ValueError("a date is listed twice. List each once.")
    return tuple(sorted(days))


def _as_text(path: object) -> object:
    return os.fspath(path) if isinstance(path, os.PathLike) else path


def _stay(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    return value if value == UNTIL_RECOVERED else validate(value)


def _usable_names(groups: dict[str, int]) -> dict[str, int]:
    for name in groups:
        if name.strip().casefold() in (ALL, COMMUNITY):
            raise ValueError(f'"{name}" has a meaning of its own in the data. Give the group another name.')
        if not name[0].isalnum() or name != name.strip() or set(name) & set("[],"):
            raise ValueError(
                f"{show(name)} cannot name a group. Begin with a letter or digit, and use no brackets or commas."
            )
    if len({name.casefold() for name in groups}) < len(groups):
        raise ValueError("two groups differ only in their capitals. Give each its own name.")
    return groups


def one_or_by_group(kind: Any) -> Any:
    """Return the type of a value that is given once, or as a table by group."""

    def check(value: object, validate: ValidatorFunctionWrapHandler) -> object:
        return validate(value) if isinstance(value, Mapping) else validate({ALL: value})[ALL]

    return Annotated[dict[str, kind], WrapValidator(check)]


def refuse_other_groups(value: object, groups: Mapping[str, int], place: str, kind: str) -> None:
    """Refuse a table by group that names one which the campus lacks. `kind` is what each entry is."""
    for name in value.keys() - groups.keys() if isinstance(value, Mapping) else ():
        mend = suggest(name, groups) if groups else f"Give groups under [campus], or one {kind} for everyone."
        raise InputError(f'{place}: there is no group "{name}". {mend}')


def _test(value: object) -> object:
    if value is None or value in get_args(NamedTest):
        return value
    if isinstance(value, str):
        raise ValueError(f"{show(value)} is not a known test. {suggest(value, get_args(NamedTest))}")
    points = value if isinstance(value, list | tuple) else ()
    if len(points) < 2 or not all(
        isinstance(point, list | tuple)
        and len(point) == 2
        and all(isinstance(number, numbers.Real) and not isinstance(number, bool) for number in point)
        for point in points
    ):
        raise ValueError(f'expected "pcr", "rapid" or two or more [days, chance] points, found {show(value)}.')
    days, chances = zip(*points, strict=True)
    if not all(0 <= early < late <= limits.MAX_PERIOD_DAYS for early, late in itertools.pairwise(days)):
        raise ValueError(f"the curve's days since infection must rise, from 0 to at most {limits.MAX_PERIOD_DAYS}.")
    if not all(0 <= chance <= 1 for chance in chances) or not any(chances):
        raise ValueError("the curve's chances must lie between 0 and 1, and not all be 0.")
    return tuple((float(day), float(chance)) for day, chance in points)


StayOrUntilRecovered = Annotated[Stay | None, WrapValidator(_stay)]
Test = Annotated[NamedTest | Curve | None, BeforeValidator(_test)]
if TYPE_CHECKING:
    _ShareByGroup = float | dict[str, float]
else:
    _ShareByGroup = one_or_by_group(Share)


class Campus(Section):
    population: People
    groups: Annotated[dict[Name, People], Field(max_length=limits.MAX_GROUPS), AfterValidator(_usable_names)] = Field(
        default_factory=dict
    )
    immune_share: PartOfAll = 0
    import_dates: Annotated[tuple[Day, ...], Field(max_length=limits.MAX_IMPORT_DATES), AfterValidator(_distinct)] = ()
    initial_cases: Annotated[Whole, Field(ge=0)] | None = None
    index_onset: Day | None = None
    index_reported: Day | None = None
    outbreak_cases: People | None = None
    outside_rate: Share | None = None
    within_group_share: Share | None = None
    unevenness: Size = 0
    place: Name | None = None

    @property
    def index_cases(self) -> int | None:
        """The cases that the study follows from, if it names any."""
        return 1 if self.index_onset and self.initial_cases is None else self.initial_cases

    @model_validator(mode="after")
    def _reported_after_onset(self) -> Self:
        onset, reported = self.index_onset, self.index_reported
        if reported and not onset:
            raise ValueError("index_reported needs the day on which the symptoms began. Add index_onset.")
        if onset and self.initial_cases == 0:
            raise ValueError("index_onset is the onset of the initial_cases, and there are none. Drop one of the two.")
        if onset and reported and not 0 <= (reported - onset).days <= limits.MAX_INDEX_DAYS:
            raise ValueError(
                f"index_reported, {reported}, must be 0 to {limits.MAX_INDEX_DAYS} days after index_onset, {onset}. "
                "Correct one of them."
            )
        return self

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if self.groups and sum(self.groups.values()) != self.population:
            raise ValueError(
                f"the groups add up to {sum(self.groups.values()):,}, and the population is {self.population:,}. "
                "Make them agree."
            )
        for name in ("initial_cases", "outbreak_cases"):
            if (getattr(self, name) or 0) > self.population:
                raise ValueError(f"{name} is more than the population of {self.population:,}. Lower it.")
        return self


class Community(Section):
    population: Annotated[Whole, Field(ge=1, le=limits.MAX_COMMUNITY)]
    detection: PositiveShare = 0.3
    includes_campus: Flag = False
    immune_share: PartOfAll = 0


class StageCounts(Section):
    latent: StageCount | None = None
    presymptomatic: StageCount | None = None
    symptomatic: StageCount | None = None
    asymptomatic: StageCount | None = None
    community: StageCount | None = None


class Disease(Section):
    """`definition` is the text of the preset's file, and `parameters` has values for those that only it has."""

    preset: (
        Annotated[str, Field(min_length=1, max_length=4096, pattern="^[^\x00]*$"), BeforeValidator(_as_text)] | None
    ) = None
    definition: str = Field(default="", repr=False)
    parameters: dict[str, Annotated[Number, Field(ge=0)]] = Field(default_factory=dict)
    r0: Size | None = None
    latent_days: Period = 2
    presymptomatic_days: Period = 3.5
    symptomatic_days: Period = 3.5
    asymptomatic_days: Period = 7
    community_infectious_days: Period = 7
    symptomatic_share: Share = 0.3
    asymptomatic_infectiousness: Size = 1
    early_share: Share = 0.5
    superspreading: Size = 0
    waning_days: Annotated[Number, Field(ge=1, le=limits.MAX_WANING_DAYS)] | None = None
    stages: StageCounts = StageCounts()


class Vaccination(Section):
    """`share` have had a dose or more. A `leaky` vaccine lowers the risk of each, and another wholly protects some."""

    share: _ShareByGroup | None = None
    two_doses: _ShareByGroup | None = None
    effectiveness: Share | None = None
    two_dose_effectiveness: Share | None = None
    leaky: Flag | None = None

    @model_validator(mode="after")
    def _reaches_someone(self) -> Self:
        if self.share is None and self.two_doses is None:
            raise ValueError("nobody is vaccinated. Add share, or two_doses.")
        return self


class Screening(Section):
    test: Test = None
    sensitivity: Share = 0.85
    specificity: Share = 1
    positive_tail_days: Annotated[Number, Field(ge=0, le=limits.MAX_PERIOD_DAYS)] = 0
    delay_days: Delay = 1.5
    noncompliance: Share = 0
    isolation_days: StayOrUntilRecovered = None
    exempt_days: Annotated[Number, Field(ge=0, le=limits.MAX_PERIOD_DAYS)] = 0
    rounds_per_week: Rounds | None = None
    never_tested_share: PartOfAll = 0
    never_tested_exposure: Annotated[Number, Field(gt=0, le=limits.MAX_RATE)] = 1
    seeks_test_share: Share | None = None
    includes_symptomatic: Flag = False
    cohort_days: Annotated[
        tuple[Annotated[Weekday, BeforeValidator(short_weekday)], ...],
        Field(min_length=1, max_length=limits.MAX_COHORTS),
    ] = ("mon", "tue", "wed", "thu", "fri")
    cohort_shares: tuple[PositiveShare, ...] | None = None
    rounding: Literal["floor", "unbiased"] = "unbiased"

    @property
    def stay_days(self) -> float | None:
        """`isolation_days`, or None if people stay until they are no longer infectious."""
        return None if isinstance(self.isolation_days, str) else self.isolation_days

    @model_validator(mode="after")
    def _shares_fit_the_cohorts(self) -> Self:
        shares, cohorts = self.cohort_shares, len(self.cohort_days)
        if shares is not None and len(shares) != cohorts:
            raise ValueError(f"cohort_shares has {len(shares)} values and cohort_days {cohorts}. Give one per day.")
        if shares is not None and not math.isclose(sum(shares), 1, abs_tol=0.011):
            raise ValueError(f"cohort_shares add up to {sum(shares):g}. Make them add up to 1.")
        return self


class Tracing(Section):
    quarantine_days: Stay = 10
    delay_days: Delay = 1
    reach: Share | None = None
    contacts_per_case: Annotated[Number, Field(ge=0, le=limits.MAX_CONTACTS)] | None = None
    exempt_vaccinated: Flag = False


def _days_or_prior(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    days = validate(value) if isinstance(value, list | tuple | Mapping | StatedPrior) else value
    ends: Any = (days.low, days.high) if isinstance(days, StatedPrior) else (days,)
    if (
        isinstance(days, bool)
        or not isinstance(ends[0], numbers.Real)
        or not 0 <= min(ends) <= max(ends) <= _LONGEST_MEAN
    ):
        raise ValueError(f"expected a mean of 0 to {_LONGEST_MEAN} days, or a prior within those, found {show(value)}.")
    return days


if TYPE_CHECKING:
    _DaysOrPrior = float | StatedPrior
else:
    _DaysOrPrior = Annotated[PriorEntry, WrapValidator(_days_or_prior)]


class Reporting(Section):
    """`delay_days` has the mean from event to report, for each series that is dated by the event."""

    delay_days: dict[str, _DaysOrPrior] = Field(default_factory=dict)
    as_of: Day | None = None


class Model(Section):
    transmission: Literal["varying", "constant"] = "varying"
    course: Literal["paper", "detailed"] = "paper"
    movement: Movement = "walk"
    reporting: Literal["negative-binomial", "poisson"] = "negative-binomial"
    step_days: Step = 0.25
    weekly_change: WeeklyChange = 0.2
    last_week: LastWeek = "complete"
    engine: Engine = "auto"
    follow_up_weeks: Annotated[Whole, Field(ge=0, le=limits.MAX_FOLLOW_UP_WEEKS)] = 8

    @property
    def steps_per_day(self) -> int:
        return max(round(1 / self.step_days), 1)


class Costs(Section):
    """Prices, in the user's own currency."""

    currency: Annotated[str, Field(max_length=12)] = ""
    per_sample: Annotated[Number, Field(ge=0)] = 0
    per_assay: Annotated[Number, Field(ge=0)] = 0
    per_isolation_day: Annotated[Number, Field(ge=0)] = 0
    per_dose: Annotated[Number, Field(ge=0)] = 0
    per_contact_traced: Annotated[Number, Field(ge=0)] = 0
    per_quarantine_day: Annotated[Number, Field(ge=0)] = 0
    per_cancelled_class_day: Annotated[Number, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if not self.model_fields_set - {"currency"}:
            raise ValueError("no price is given. Add one, such as per_assay or per_dose.")
        return self
