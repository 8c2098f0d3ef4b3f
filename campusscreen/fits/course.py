"""What happened during the term: where infections were caught, and the reproduction numbers."""

from dataclasses import dataclass

import numpy as np

from campusscreen.fits.fit import Fit
from simulator.hybrid.model import Measures, columns_of
from simulator.hybrid.reproduction_number import days_at_large

SOURCES = {
    "infections_from_campus": "Caught on campus",
    "infections_from_community": "Caught in the community",
    "infections_imported": "Brought back",
}


@dataclass(frozen=True)
class Course:
    """Arrays of (term, week). Effective numbers allow for immunity, and basic ones do not."""

    sources: dict[str, np.ndarray]
    effective: dict[str, np.ndarray]
    basic: dict[str, np.ndarray]


def trace_course(fit: Fit) -> Course:
    terms, problem, weeks = fit.terms(fit.seed), fit.problem, range(fit.study.weeks)
    sources = [name for name in SOURCES if name != "infections_imported" or fit.study.import_dates]
    stocks = {"susceptible": problem.structure.campus, "community_susceptible": problem.structure.community}
    runs = problem.run(terms.values, terms.seed, noise=terms.noise, weekly=sources, daily=list(stocks))
    on_campus, in_town = (
        (runs.daily[name].reshape(len(terms.values), -1, 7).mean(axis=2) / people).clip(0, 1)
        for name, people in stocks.items()
    )
    parameters = problem.parameters(terms.values)
    campus_rate, town_rate = (
        np.column_stack(columns_of(parameters[name], weeks)) for name in ("beta_campus", "beta_community")
    )
    screened = np.column_stack(
        [days_at_large(problem.structure, parameters, problem.programme.days[7 * week]) for week in weeks]
    )
    basic = {
        "campus": campus_rate * screened,
        "campus_unscreened": campus_rate * days_at_large(problem.structure, parameters, Measures())[:, None],
        "community": town_rate * np.reshape(parameters["community_infectious_days"], (-1, 1)),
    }
    effective = {name: numbers * (in_town if name == "community" else on_campus) for name, numbers in basic.items()}
    return Course({name: runs.weekly[name].astype(float).clip(0) for name in sources}, effective, basic)
