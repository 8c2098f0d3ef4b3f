"""The `[prior]` table, and the priors of whatever it leaves out."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from campusscreen import limits
from campusscreen.errors import InputError, suggest
from campusscreen.schema import Number, Section, show
from campusscreen.study.design import outbreak_weeks
from inference.priors import Component, Prior, RandomWalk, Range, Support, Uniform
from simulator.hybrid.model import SCALAR_PARAMETERS, WEEKLY_PARAMETERS

if TYPE_CHECKING:
    from campusscreen.study.study import Study

CORE = ("initial_community", "initial_campus", "beta_community", "beta_campus", "beta_cross")
DISPERSIONS = ("dispersion_community", "dispersion_positives")
QUANTITIES = (*CORE, "imports", *(name for name in SCALAR_PARAMETERS if name not in CORE))
_SHARES = (
    *("initial_community", "initial_campus", "immune_community", "immune_campus"),
    *("symptomatic_share", "sensitivity", "specificity", "noncompliance", "detection"),
)
_PAPER_CEILINGS = dict(zip(CORE, (0.032, 0.064, 0.4, 0.6, 0.8), strict=True))
# Median, and standard deviation on the log or logit scale.
_LOW_PREVALENCE = {
    "initial_community": (0.002, 1.3),
    "initial_campus": (0.002, 1.3),
    "beta_community": (0.17, 0.5),
    "beta_campus": (0.17, 0.5),
    "beta_cross": (0.04, 1.0),
}
_UNCERTAIN_UNLESS_STATED = {"sensitivity": 0.4, "detection": 0.35, "symptomatic_share": 0.35}
_DISPERSION = (0.1, 0.6)
_IMPORTED_SHARE = (0.003, 1.3)
_LARGEST_DISPERSION = 5
_CHANGE_IN_OUTBREAKS = 0.5
# The standard deviation of a step of the walk is this many times its scale.
_STEP_SPREAD = math.sqrt(5 / 3)


class StatedPrior(Section):
    """Uniform from `low` to `high`, or, given a median, that median with `low` to `high` as its 95% range."""

    low: Number
    high: Number
    median: Number | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low < self.high:
            raise ValueError(
                f"expected the low end first and a higher one second, found {self.low:g} and {self.high:g}."
            )
        if self.median is not None and not self.low < self.median < self.high:
            raise ValueError(f"expected a median between low and high, found {self.median:g}.")
        return self

    def written(self) -> Any:
        return (
            [self.low, self.high]
            if self.median is None
            else {"median": self.median, "low": self.low, "high": self.high}
        )


def _from_list(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) == 2:
        return {"low": value[0], "high": value[1]}
    if isinstance(value, StatedPrior) or (isinstance(value, dict) and value.keys() != {"low", "high"}):
        return value
    raise ValueError(
        f"expected [low, high] for a uniform prior, or {{ median = …, low = …, high = … }}, found {show(value)}."
    )


PriorEntry = Annotated[StatedPrior, BeforeValidator(_from_list)]


def allowed_range(name: str, study: "Study") -> tuple[float, float]:
    """Return the least and the most that a quantity can be."""
    stages = study.disease.stages_by_period
    if name in stages:
        return stages[name] / study.model.steps_per_day, limits.MAX_PERIOD_DAYS
    if name == "imports":
        return 0, study.campus.population
    return 0, 1 if name in _SHARES else _LARGEST_DISPERSION if name in DISPERSIONS else limits.MAX_RATE


def fixed_values(study: "Study") -> dict[str, float]:
    """Return the value of each quantity that has one when it is not fitted."""
    dispersion = _DISPERSION[0] if study.model.reporting == "negative-binomial" else 0
    return {
        **{name: getattr(study.disease, name) for name in (*study.disease.stages_by_period, "symptomatic_share")},
        **{name: getattr(study.screening, name) for name in ("sensitivity", "specificity", "noncompliance")},
        "detection": study.community.detection,
        "immune_community": study.community.immune_share,
        "immune_campus": study.campus.immune_share,
        **dict.fromkeys(DISPERSIONS, dispersion),
    }


def build_prior(study: "Study") -> Prior:
    """Return the prior of every fitted quantity."""
    for name in study.prior:
        if name not in QUANTITIES:
            raise InputError(f"{study.source}, [prior] {name}: no such quantity. {suggest(name, QUANTITIES)}")
    found = {name: _stated(name, study) if name in study.prior else _default(name, study) for name in QUANTITIES}
    components: dict[str, Component] = {}
    for name, prior in found.items():
        if prior is None or prior.size == 0:
            continue
        weekly = name in WEEKLY_PARAMETERS and study.model.transmission == "varying"
        components[name] = (
            RandomWalk(prior, study.weeks, weekly_change(name, study) / _STEP_SPREAD) if weekly else prior
        )
    return Prior(components)


def weekly_change(name: str, study: "Study") -> float:
    """Return how far a rate moves in a week. The usual step cannot follow an outbreak, and would call it noise."""
    unstated = name == "beta_campus" and "weekly_change" not in study.model.model_fields_set
    return _CHANGE_IN_OUTBREAKS if unstated and outbreak_weeks(study) else study.model.weekly_change


def column_names(study: "Study") -> list[str]:
    """Return the name of each of the prior's columns, such as `beta_campus[2020-09-14]`."""
    names = []
    for name, component in study.full_prior.components.items():
        days = (
            study.import_dates if name == "imports" else study.week_starts if isinstance(component, RandomWalk) else ()
        )
        names += [f"{name}[{day}]" for day in days] or [name]
    return names


def _support(name: str, study: "Study") -> Support:
    least, most = allowed_range(name, study)
    return Support(least, most if name in (*_SHARES, *DISPERSIONS, "imports") else math.inf)


def _stated(name: str, study: "Study") -> Uniform | Range:
    stated, (least, most), place = (
        study.prior[name],
        allowed_range(name, study),
        f"{study.source}, [prior] {name}",
    )
    if name in DISPERSIONS and study.model.reporting == "poisson":
        raise InputError(
            f'{place}: Poisson counts have no dispersion. Set reporting = "negative-binomial", or drop it.'
        )
    if name == "imports" and not study.campus.import_dates:
        raise InputError(f"{place}: nobody brings infections back. Give import_dates under [campus], or drop it.")
    if stated.low < least or stated.high > most:
        shorter = " Shorter periods need a shorter step_days." if stated.low < least and least > 0 else ""
        raise InputError(
            f"{place}: expected values from {least:g} to {most:g}, found {stated.low:g} to {stated.high:g}.{shorter}"
        )
    size = len(study.import_dates) if name == "imports" else 1
    if stated.median is None:
        return Uniform(stated.low, stated.high, natural_ceiling=most, size=size)
    if stated.low == least or stated.high == most:
        raise InputError(
            f"{place}: a 95% range leaves room on both sides, so it must lie strictly between {least:g} and {most:g}. "
            f"Narrow it, or write [{stated.low:g}, {stated.high:g}] for a uniform prior."
        )
    return Range(stated.median, stated.low, stated.high, _support(name, study), size)


def _default(name: str, study: "Study") -> Uniform | Range | None:
    support, varying = _support(name, study), study.model.transmission == "varying"
    if name in CORE:
        return Range.around(*_LOW_PREVALENCE[name], support) if varying else Uniform(0, _PAPER_CEILINGS[name])
    if name == "imports":
        share, spread = _IMPORTED_SHARE
        return Range.around(share * study.campus.population, spread, support, len(study.import_dates))
    if name in DISPERSIONS and study.model.reporting == "negative-binomial":
        counted = study.fitted_counts["community_cases" if name == "dispersion_community" else "positives"]
        return Range.around(*_DISPERSION, support) if any(count is not None for count in counted) else None
    stated = study.screening.model_fields_set | study.community.model_fields_set | study.disease.model_fields_set
    if varying and name in _UNCERTAIN_UNLESS_STATED and name not in stated:
        return Range.around(fixed_values(study)[name], _UNCERTAIN_UNLESS_STATED[name], support)
    return None
