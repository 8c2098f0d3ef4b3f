"""What happened during the term: where infections were caught, and the reproduction numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from campusscreen.analyses.fits.result import FitResult
from campusscreen.model.study import Study
from simulator.hybrid.layout import covariates_of
from simulator.hybrid.programme import Measures
from simulator.hybrid.quantities import Parameters, as_quantity, columns_of, look_up, of_group
from simulator.hybrid.reproduction_number import days_at_large, infectious_days
from simulator.hybrid.schedule import make_schedule

SOURCES = {
    "infections_from_campus": "Caught on campus",
    "infections_from_community": "Caught in the community",
    "infections_imported": "Brought back",
}
_RUNS = 512


@dataclass(frozen=True)
class Course:
    """Arrays of (run, week). Effective numbers allow for immunity and uneven mixing, and basic ones do not."""

    sources: dict[str, np.ndarray]
    effective: dict[str, np.ndarray]
    basic: dict[str, np.ndarray]


def campus_rates(study: Study, parameters: Parameters, weeks: Sequence[int]) -> np.ndarray:
    """Return the mean of the groups' rates, with any covariates, as (run, week). With fixed rates there is one run."""
    keys = (of_group("beta_campus", name if study.campus.groups else None) for name in study.groups)
    rates = np.broadcast_arrays(*(_by_week(parameters, key, weeks) for key in keys))
    by_day, factors = covariates_of(study.structure, study.programme.days), np.ones((1, 7 * study.weeks))
    for effect, values in zip(study.structure.effects, by_day.T, strict=True):
        factors = factors * np.exp(effect.value(parameters)[:, None] * values)
    by_week = factors.reshape(len(factors), -1, 7).mean(axis=2)[:, weeks]
    return np.average(rates, axis=0, weights=list(study.groups.values())) * by_week


def _by_week(parameters: Parameters, key: str, weeks: Sequence[int]) -> np.ndarray:
    return np.column_stack(columns_of(look_up(parameters, key), weeks))


def trace_course(fit: FitResult) -> Course:
    found, problem, study = fit.filtered(), fit.problem, fit.study
    structure, values, weeks = problem.structure, found.values[:_RUNS], range(study.weeks)
    sources = [name for name in SOURCES if name != "infections_imported" or study.import_dates]
    levels = make_schedule(structure, problem.programme).susceptibilities
    stocks = ("susceptible", "community_susceptible", *(f"level {level}" for level in range(len(levels))))
    runs = problem.run(values, found.seed, noise=found.noise[:_RUNS], weekly=sources, daily=stocks)
    on_campus, in_town, *by_level = (
        runs.daily[name].reshape(len(values), -1, 7).mean(axis=2).clip(0) for name in stocks
    )
    parameters = problem.parameters(values)
    rate = np.broadcast_to(campus_rates(study, parameters, weeks), on_campus.shape)
    days = cache(partial(days_at_large, structure, parameters))
    firsts = [day._replace(covariates=()) for day in problem.programme.days[::7]]
    unscreened = (Measures(isolation_days=day.isolation_days, uncertain=day.uncertain) for day in firsts)
    basic = {
        "campus": rate * np.column_stack(list(map(days, firsts))),
        "campus_unscreened": rate * np.column_stack(list(map(days, unscreened))),
    }
    at_risk = (as_quantity(level).value(parameters)[:, None] * own for level, own in zip(levels, by_level, strict=True))
    left = np.sum(list(at_risk), axis=0) / structure.campus
    if structure.unevenness:
        at_first = structure.campus - structure.immune_at_start(parameters)
        left = (
            left
            * (on_campus / np.maximum(at_first, 1)[:, None]).clip(0, 1)
            ** structure.unevenness.value(parameters)[:, None]
        )
    effective = {name: numbers * left for name, numbers in basic.items()}
    if structure.town:
        town_rate = np.broadcast_to(_by_week(parameters, "beta_community", weeks), on_campus.shape)
        basic["community"] = town_rate * infectious_days(structure.town_course, parameters)[:, None]
        effective["community"] = basic["community"] * (in_town / structure.community).clip(0, 1)
    return Course({name: runs.weekly[name].astype(float).clip(0) for name in sources}, effective, basic)
