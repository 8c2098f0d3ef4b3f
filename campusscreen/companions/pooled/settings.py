"""What the user can set. The defaults are the paper's, on a million people."""

import math
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from campusscreen import limits
from campusscreen.reading.settings import Weekday, short_weekday
from campusscreen.schema import Flag, Number, Section, Share, Whole
from campusscreen.study.sections import PartOfAll
from simulator.pooled.model import Disease, Testing
from simulator.pooled.population import BELGIAN_HOUSEHOLDS

MAX_POPULATION = 20_000_000
MAX_REGIONS = 1_000
MAX_DAYS = 7 * limits.MAX_WEEKS
MAX_RUNS = 2_000
MAX_VALUES = 20
MAX_PERIOD_DAYS = 30
MAX_PEOPLE_RUNS = 2_000_000_000
MAX_R0 = 10

StrategyName = Literal["pool", "individual", "household", "tracing"]
_DISEASE, _TESTING = Disease(), Testing()


def _listed(value: object) -> object:
    return (value,) if isinstance(value, str) else value


def _setting(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


def _period(name: str, description: str, least: float) -> Any:
    return _setting(getattr(_DISEASE, name), description, ge=least, le=MAX_PERIOD_DAYS)


_Count = Annotated[Whole, Field(ge=1, le=MAX_POPULATION)]
_Days = Annotated[Whole, Field(ge=0, le=limits.MAX_DELAY_DAYS)]
_Contacts = Annotated[Number, Field(ge=0, le=limits.MAX_RATE)]
_PoolSize = Annotated[int, Field(ge=2, le=limits.MAX_POOL)]


class Settings(Section):
    population: _Count = _setting(1_000_000, "People. The paper has 11 million, in 11 regions.")
    regions: Whole = _setting(1, "Provinces or halls, each with pools of its own.", ge=1, le=MAX_REGIONS)
    household_sizes: tuple[Share, ...] = _setting(
        BELGIAN_HOUSEHOLDS, "Shares of households of 1, 2, 3... people.", max_length=limits.MAX_POOL
    )
    roster: str | None = _setting(None, "A table with a row per person, in place of the three above.")
    residents: Literal["country", "students"] | None = _setting(
        None, '"country" (all ages) or "students", which a roster implies.'
    )

    strategy: Annotated[tuple[StrategyName, ...], BeforeValidator(_listed)] = _setting(
        get_args(StrategyName), "Whom a positive pool isolates: one of these, or a list.", min_length=1
    )
    pool_size: Whole = _setting(32, "The most people in a pool.", ge=1, le=limits.MAX_POOL)
    capacity_guard: Flag = _setting(True, "Open a new pool where the paper's rule would overfill one.")
    rounds_per_week: Number = _setting(1, "Sweeps a week, unless one of the next two is set.", ge=0.01, le=7)
    sweep_days: _Count | None = _setting(None, "Days to test every pool once.")
    assays_per_day: _Count | None = _setting(None, "Pools that can be tested in a day. Retests are extra.")
    retest_capacity: Annotated[Whole, Field(ge=0)] | None = _setting(None, "Warn above this many retests a day.")
    participation: Share = _setting(_TESTING.uptake, "The share of households that gives samples in a sweep.")
    never_tested_share: PartOfAll = _setting(0, "The share of households that never does.")
    noncompliance: Share = _setting(0.1, "The chance that a household ignores a call to isolate.")
    sensitivity: Share = _setting(0.9, "The chance that a test of a detectable case is positive.")
    pool_loss: Share = _setting(0, "The share of sensitivity lost with each doubling of the pool.")
    pool_sensitivity: Annotated[dict[_PoolSize, Share], Field(min_length=1)] | None = _setting(
        None, "Measured sensitivity by pool size, such as { 8 = 0.88, 32 = 0.8 }; replaces pool_loss."
    )
    retest_sensitivity: Share | None = _setting(None, "Sensitivity of a retest, if it differs.")
    specificity: Share = _setting(1, "The chance that a test with no detectable case is negative.")
    detectable_days: _Days = _setting(_TESTING.detectable_days, "From infection until a test can find it.")
    delay_days: _Days = _setting(_TESTING.delay_days, "From the sample to isolation.")
    pool_delay_days: _Days = _setting(0, "What a retest adds to the delay.")
    isolation_days: Whole = _setting(7, "How long isolation lasts.", ge=0, le=limits.MAX_ISOLATION_DAYS)
    hold_for_retests: Flag = _setting(False, "Isolate a positive pool until its retests return, a day at least.")
    mixing_at_home: Flag = _setting(False, "Isolated people still meet their housemates.")

    distancing: Literal["reopened", "lockdown", "unrestricted"] = _setting(
        "reopened", '"reopened", "lockdown" or "unrestricted": the defaults of the next five.'
    )
    school_cut: Share | None = _setting(None, "Share of school contacts removed; 0.5 when reopened.")
    college_cut: Share | None = _setting(None, "The same for college; 1 when reopened.")
    work_cut: Share | None = _setting(None, "The same for work; 0.5 when reopened.")
    leisure_cut: Share | None = _setting(None, "The same in the community; 0.7 when reopened.")
    elderly_cut: Share | None = _setting(None, "The same for community contacts at 66 or over; 0.9.")
    contact_cut: Share = _setting(0, "A further share of all contacts outside the home that is removed.")
    class_contacts: _Contacts | None = _setting(None, "Contacts a day in class, in place of the Flemish rates.")
    work_contacts: _Contacts | None = _setting(None, "The same at work.")
    community_contacts: _Contacts | None = _setting(None, "The same in the community.")

    transmission: Share = _setting(_DISEASE.transmission, "Per contact with a symptomatic case: R0 3.4 in Belgium.")
    r0: Annotated[Number, Field(gt=0, le=MAX_R0)] | None = _setting(
        None, "R0 of these people without distancing; transmission is then solved for."
    )
    latent_days: Number = _period("latent_days", "Mean days from infection until infectious.", 1)
    presymptomatic_days: Number = _period("presymptomatic_days", "Mean days from then until symptoms.", 0)
    infectious_days: Number = _period("infectious_days", "Mean days infectious.", 1)
    symptomatic_days: Number = _period("symptomatic_days", "Mean days with symptoms.", 1)
    symptomatic_share: Share | None = _setting(None, "The share with symptoms, in place of the shares by age.")

    history: Literal["may", "july"] | None = _setting(
        None, 'Start on 1 "may" or "july" of a simulated Belgian 2020, in place of the next three.'
    )
    initial_campus: Share = _setting(0.001, "The share infected on day 0.")
    immune_campus: Share = _setting(0.06, "The share immune on day 0.")
    first_weekday: Annotated[Weekday, BeforeValidator(short_weekday)] = _setting("wed", "Day 0's weekday.")
    imports_per_day: Number = _setting(0, "Infections from outside.", ge=0, le=MAX_POPULATION)
    days: Whole = _setting(60, "Days to simulate.", ge=1, le=MAX_DAYS)
    runs: Whole = _setting(20, "Runs of each strategy.", ge=1, le=MAX_RUNS)

    prevalence: Share = _setting(0.01, "For two-stage: the share of samples that is infected.")
    vary: str = _setting("delay_days", "For vary: the setting to change.")
    values: tuple[Any, ...] | None = _setting(
        None, "For vary: its values; by default the paper's.", min_length=1, max_length=MAX_VALUES
    )

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if self.sweep_days and self.assays_per_day:
            raise ValueError(
                f"sweep_days ({self.sweep_days}) and assays_per_day ({self.assays_per_day}) each fix the "
                "other. "
                "Give only one."
            )
        if self.r0 and "transmission" in self.model_fields_set:
            raise ValueError(
                f"r0 ({self.r0:g}) and transmission ({self.transmission:g}) each fix the other. Give only one."
            )
        if not math.isclose(total := sum(self.household_sizes), 1, abs_tol=0.011):
            raise ValueError(f"household_sizes add up to {total:g}. Give shares that add up to 1.")
        if self.participation + self.never_tested_share > 1 + 1e-9:
            raise ValueError(
                f"participation ({self.participation:g}) is more than never_tested_share "
                f"({self.never_tested_share:g}) leaves. Lower one of them."
            )
        if self.pool_sensitivity and self.pool_size > (largest := max(self.pool_sensitivity)):
            raise ValueError(
                f"pool_sensitivity stops at pools of {largest}, and pool_size is {self.pool_size}. "
                "Add that size, or lower pool_size."
            )
        return self

    def sensitivity_by_pool_size(self) -> np.ndarray:
        """Return the sensitivity for pools of 1 up to `pool_size`. Measured ones are joined by doublings."""
        doublings = np.log2(np.arange(1, self.pool_size + 1))
        if not self.pool_sensitivity:
            return self.sensitivity * (1 - self.pool_loss) ** doublings
        sizes, measured = zip((1, self.sensitivity), *sorted(self.pool_sensitivity.items()), strict=True)
        return np.interp(doublings, np.log2(sizes), measured)

    @property
    def sensitivity_of_retests(self) -> float:
        return self.sensitivity if self.retest_sensitivity is None else self.retest_sensitivity

    def changed(self, **changes: Any) -> dict[str, Any]:
        """Return the stated settings with some changed, still to be validated."""
        return {**{name: getattr(self, name) for name in self.model_fields_set}, **changes}
