"""Whether a fit is to be trusted, in plain words."""

from collections.abc import Iterator

import numpy as np

from campusscreen.fits.fit import Fit
from campusscreen.study.priors import DISPERSIONS, column_names
from campusscreen.wording import join, list_weeks
from inference import ranks
from inference.checks import PredictiveCheck, check_predictive, pressed_side
from simulator.hybrid.engine import COUNTS
from simulator.hybrid.schedule import make_schedule

SERIES_NAMES = {"positives": "campus positives", "community_cases": "community cases"}
FEW_EFFECTIVE_PARTICLES = 2
_LARGEST_SPILL = 0.03
_MOST_NAMES = 4
_TRY_HARDER = "Run again with --effort 3, or narrow the priors."


def judge_fit(fit: Fit) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the reasons not to trust the fit, and the remarks that fall short of that."""
    faults = (*_misfit(fit), *_pressed_priors(fit), *_poor_training(fit))
    return faults, tuple(_remarks(fit, trusted=not faults))


def predictive_check(fit: Fit) -> PredictiveCheck:
    return check_predictive(fit.problem, _fitted_reruns(fit))


def outside_band(fit: Fit) -> np.ndarray:
    """Return, for each fitted count, whether it lies outside the 90% predictive band."""
    low, high = np.quantile(_fitted_reruns(fit), [0.05, 0.95], axis=0, method="inverted_cdf")
    return (fit.problem.observation < low) | (fit.problem.observation > high)


def _fitted_reruns(fit: Fit) -> np.ndarray:
    return np.hstack([fit.reruns[name] for name in COUNTS])[:, fit.problem.fitted.ravel()]


def _misfit(fit: Fit) -> Iterator[str]:
    check, study = predictive_check(fit), fit.study
    if check.passed and fit.weights:
        return
    failing = np.zeros_like(fit.problem.fitted)
    failing[fit.problem.fitted] = outside_band(fit) | (np.abs(check.surprise) == np.abs(check.surprise).max())
    places = [
        f"{SERIES_NAMES[name]} in {list_weeks([study.week_starts[week] for week in np.flatnonzero(weeks)])}"
        for name, weeks in zip(COUNTS, failing, strict=True)
        if weeks.any()
    ]
    model = study.model
    mends = [
        *['transmission = "varying" under [model]'] * (model.transmission == "constant"),
        *['reporting = "negative-binomial" under [model]'] * (model.reporting == "poisson"),
        *["a larger weekly_change under [model] for a sharp outbreak"] * (model.transmission == "varying"),
        "import_dates under [campus] if people brought infections back",
        "unfitted_positives or unfitted_community under [data] for a week whose count is wrong",
    ]
    unfitted = "" if fit.weights else " The draws are only the nearest simulations, and no posterior."
    yield (
        f"The model cannot reproduce these counts, so do not rely on its results.{unfitted} "
        f"It misses {'; and '.join(places)}. Check the populations, and try {join(mends, 'or')}."
    )


def _pressed_priors(fit: Fit) -> Iterator[str]:
    prior = fit.problem.prior
    for name, columns in prior.columns.items():
        side = pressed_side(prior.components[name], fit.values[:, columns])
        if side == "upper" and name in DISPERSIONS and name not in fit.study.prior:
            yield (
                f"The model explains the counts only by calling them mostly noise ({name} presses against the upper "
                "end of its prior). Look for a week whose count is wrong, "
                "or for infections brought back (import_dates)."
            )
        elif side and not (side == "lower" and name in DISPERSIONS):
            yield (
                f"The fit presses {name} against the {side} bound of its prior, so the prior decides it, and not the "
                "data. Widen it under [prior], or check the populations and the counts."
            )


def _poor_training(fit: Fit) -> Iterator[str]:
    if not fit.record.converged:
        yield "The search for simulations like the data ran out of its budget. Fit fewer weeks, or narrow the priors."
    if fit.record.spill > _LARGEST_SPILL:
        yield (
            f"{fit.record.spill:.0%} of the draws lie outside the region that the network was trained on. {_TRY_HARDER}"
        )
    if "ranks" not in fit.arrays:
        return
    verdict, names = ranks.judge(fit.arrays["ranks"]), np.array(column_names(fit.study))
    found = [
        f"{fault} for {join(_some(names[failing].tolist()))}"
        for fault, failing in (
            ("too narrow", verdict.narrow),
            ("too wide", verdict.wide),
            ("shifted", verdict.shifted),
        )
        if failing.any()
    ]
    found += ["too sure of how the parameters go together"] * verdict.overconfident
    found += ["vaguer than the counts allow"] * verdict.ignores_counts
    if found:
        yield f"On simulations that it had not seen, the network's intervals were {'; '.join(found)}. {_TRY_HARDER}"


def _some(names: list[str]) -> list[str]:
    return names if len(names) <= _MOST_NAMES else [*names[:_MOST_NAMES], f"{len(names) - _MOST_NAMES} more"]


def _remarks(fit: Fit, trusted: bool) -> Iterator[str]:
    study = fit.study
    strained = np.flatnonzero(fit.arrays["effective_particles"] < FEW_EFFECTIVE_PARTICLES)
    if len(strained) and trusted:
        yield (
            "Few simulated terms came near the counts in "
            f"{list_weeks([study.week_starts[week] for week in strained])}, "
            "so scenarios and forecasts follow the data less closely from there."
        )
    if not fit.problem.fitted[0].any():
        yield "No campus positives were fitted, so what is said of the campus comes from the priors, not from its data."
    if make_schedule(study.structure, study.programme).moves_an_event:
        yield f"Some tests or results were moved to the nearest time step of {study.model.step_days:g} days."
