"""A study as a problem of inference."""

import numpy as np

from campusscreen.errors import InputError
from campusscreen.study.design import choose_engine
from campusscreen.study.priors import fixed_values
from campusscreen.study.study import Study
from inference.problem import Problem
from simulator.hybrid.engine import COUNTS


def make_problem(study: Study, engine: str | None = None) -> Problem:
    programme, observed = (
        study.programme,
        np.array([study.fitted_counts[name] for name in COUNTS], dtype=float),
    )
    if np.isnan(observed).all():
        raise InputError(
            f"{study.source}: there is nothing to fit. Every week's positives and community cases are missing or "
            "unfitted, or come without tests. Check the table with `campusscreen data`."
        )
    return Problem(
        structure=study.structure,
        programme=programme,
        prior=study.full_prior,
        fixed=fixed_values(study),
        observed=observed,
        engine=engine or choose_engine(study),
    )
