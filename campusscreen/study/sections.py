"""The tables of a study file that describe the campus, the disease and the model."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from campusscreen import limits
from campusscreen.reading.settings import Weekday, short_weekday
from campusscreen.schema import Day, Flag, Number, Section, Share, Whole

Period = Annotated[Number, Field(gt=0, le=limits.MAX_PERIOD_DAYS)]
Delay = Annotated[Number, Field(ge=0, le=limits.MAX_DELAY_DAYS)]
Rounds = Annotated[Number, Field(ge=7 / limits.MAX_DAYS_BETWEEN_ROUNDS, le=limits.MAX_ROUNDS_PER_WEEK)]
Stay = Annotated[Number, Field(ge=0, le=limits.MAX_ISOLATION_DAYS)]
PartOfAll = Annotated[Number, Field(ge=0, lt=1)]
StageCount = Annotated[Whole, Field(ge=1, le=limits.MAX_STAGES)]
Engine = Literal["auto", "diffusion", "mixed", "jump"]


def _distinct(days: tuple[Day, ...]) -> tuple[Day, ...]:
    if len(set(days)) < len(days):
        raise ValueError("a date is listed twice. List each once.")
    return tuple(sorted(days))


class Campus(Section):
    population: Annotated[Whole, Field(ge=1, le=limits.MAX_CAMPUS)]
    immune_share: PartOfAll = 0
    import_dates: Annotated[tuple[Day, ...], Field(max_length=limits.MAX_IMPORT_DATES), AfterValidator(_distinct)] = ()


class Community(Section):
    population: Annotated[Whole, Field(ge=1, le=limits.MAX_COMMUNITY)]
    detection: Annotated[Number, Field(gt=0, le=1)] = 0.3
    includes_campus: Flag = False
    immune_share: PartOfAll = 0


class StageCounts(Section):
    presymptomatic: StageCount = 8
    symptomatic: StageCount = 8
    asymptomatic: StageCount = 16
    community: StageCount = 16


class Disease(Section):
    latent_days: Period = 2
    presymptomatic_days: Period = 3.5
    symptomatic_days: Period = 3.5
    asymptomatic_days: Period = 7
    community_infectious_days: Period = 7
    symptomatic_share: Share = 0.3
    stages: StageCounts = StageCounts()

    @property
    def stages_by_period(self) -> dict[str, int]:
        return {
            "latent_days": 1,
            "presymptomatic_days": self.stages.presymptomatic,
            "symptomatic_days": self.stages.symptomatic,
            "asymptomatic_days": self.stages.asymptomatic,
            "community_infectious_days": self.stages.community,
        }


class Screening(Section):
    sensitivity: Share = 0.85
    specificity: Share = 1
    delay_days: Delay = 1.5
    noncompliance: Share = 0
    isolation_days: Stay | None = None
    rounds_per_week: Rounds | None = None
    never_tested_share: PartOfAll = 0
    includes_symptomatic: Flag = False
    cohort_days: Annotated[
        tuple[Annotated[Weekday, BeforeValidator(short_weekday)], ...],
        Field(min_length=1, max_length=limits.MAX_COHORTS),
    ] = ("mon", "tue", "wed", "thu", "fri")
    cohort_shares: tuple[Annotated[Number, Field(gt=0, le=1)], ...] | None = None
    rounding: Literal["floor", "unbiased"] = "unbiased"

    @model_validator(mode="after")
    def _shares_fit_the_cohorts(self) -> Self:
        shares, cohorts = self.cohort_shares, len(self.cohort_days)
        if shares is not None and len(shares) != cohorts:
            raise ValueError(f"cohort_shares has {len(shares)} values and cohort_days {cohorts}. Give one per day.")
        if shares is not None and not math.isclose(sum(shares), 1, abs_tol=0.011):
            raise ValueError(f"cohort_shares add up to {sum(shares):g}. Make them add up to 1.")
        return self


class Model(Section):
    transmission: Literal["varying", "constant"] = "varying"
    reporting: Literal["negative-binomial", "poisson"] = "negative-binomial"
    step_days: Annotated[Number, Field(ge=1 / limits.MAX_STEPS_PER_DAY)] = 0.25
    weekly_change: Annotated[Number, Field(gt=0, le=2)] = 0.2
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

    @model_validator(mode="after")
    def _has_a_price(self) -> Self:
        if not self.model_fields_set - {"currency"}:
            raise ValueError("no price is given. Add per_sample, per_assay or per_isolation_day.")
        return self
