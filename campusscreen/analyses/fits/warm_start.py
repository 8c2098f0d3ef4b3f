"""Start a fit from an earlier one of the same term, or say why that will not do.

The earlier posterior is only where the sampler starts. Its moves and its checks are of all the counts.
"""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from campusscreen.analyses.fits.result import FitResult
from campusscreen.model.study import Study
from campusscreen.model.target import Target
from campusscreen.model.trajectories import TRAJECTORIES
from campusscreen.wording import join, list_weeks
from inference.filtering import Filtered
from inference.priors import Prior
from inference.problem import Report, new_noise
from inference.starts import Widened
from inference.updating import reweighted
from inference.walks import RandomWalk

_SURPRISING = 3.5  # standard deviations
_DRAWS_FOR_A_SHAPE = 100  # for each parameter


def warm_start(earlier: FitResult, study: Study, target: Target, rng: np.random.Generator) -> Widened | str:
    """Return the earlier posterior, carried on through the new weeks, or else the reason for a full fit."""
    before = earlier.study
    if not earlier.trustworthy:
        return "the earlier fit failed its checks"
    if not earlier.is_sampled:
        return "the earlier fit was made by another method"
    if before.start != study.start or before.weeks > study.weeks:
        return "the earlier fit is of other weeks"
    if _assumptions(before) != _assumptions(study) or not set(before.columns) <= set(study.columns):
        return "the study's assumptions have changed"
    if revised := set(before.rows) ^ {row for row in study.rows if row.start + timedelta(row.days - 1) <= before.end}:
        weeks = sorted({study.week_starts[(row.start - study.start).days // 7] for row in revised})
        return f"the counts were revised in {list_weeks(weeks)}"
    some = slice(max(TRAJECTORIES, _DRAWS_FOR_A_SHAPE * target.prior.size))
    values, noise = (table[some] for table in carried_on(earlier, target.prior, study.weeks, rng))
    # The earlier noise replays its trajectories under the earlier seed alone.
    replay = replace(target, seed=earlier.seed)
    points = replay.steer(target.prior.to_points(values), noise)
    summaries, subjects = replay.simulate(points, noise)[1], target.problem.summarise.subjects
    surprises = np.abs(summaries.mean(axis=0)) / np.maximum(summaries.std(axis=0), 1e-3)
    odd = [
        one for one, size in zip(subjects, surprises, strict=True) if one.week >= before.weeks and size > _SURPRISING
    ]
    if odd:
        weeks = [study.week_starts[week] for week in sorted({subject.week for subject in odd})]
        return f"the {join(dict.fromkeys(one.track.words for one in odd))} of {list_weeks(weeks)} are a surprise"
    return Widened.around(points)


def reweighted_for(
    earlier: FitResult, target: Target, rng: np.random.Generator, report: Report
) -> tuple[Filtered | None, int]:
    """Return the earlier draws under the new counts, if their noise still gives their trajectories; and the runs."""
    if earlier.seed != target.seed or earlier.record.log_evidence is None:
        return None, 0

    def log_likelihood(of: Target, values: np.ndarray, noise: np.ndarray) -> np.ndarray:
        _, by_week, shortfalls = replace(of, steered=False).evaluate(of.prior.to_points(values), noise)
        return np.where(
            shortfalls.any(axis=1), -np.inf, np.nan_to_num(by_week.sum(axis=1), nan=-np.inf, neginf=-np.inf)
        )

    before = log_likelihood(Target(earlier.problem, earlier.seed), earlier.values, earlier.arrays["noise"])

    def carry_on() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values, noise = carried_on(earlier, target.prior, target.weeks, rng)
        gain = log_likelihood(target, values, noise) - np.where(np.isfinite(before), before, np.inf)
        return target.prior.to_points(values), noise, gain

    draws, runs = reweighted(carry_on, rng, report)
    return draws, runs + len(before)


def carried_on(earlier: FitResult, prior: Prior, weeks: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the earlier draws and their noise over these weeks: rates walk on, and all else new follows its prior."""
    columns, parameters = earlier.problem.prior.columns, earlier.problem.parameters(earlier.values)
    values = prior.to_values(prior.sample(rng, len(earlier.values)))
    for key, own in columns.items():
        part, known = prior.components[key], earlier.values[:, own]
        if isinstance(part, RandomWalk):
            walk = replace(part, size=known.shape[1]).given(parameters)
            known = np.hstack([known, walk.walk_on(known, part.size - known.shape[1], rng)])
        values[:, prior.columns[key]][:, : known.shape[1]] = known
    return values, np.hstack([earlier.arrays["noise"], new_noise(rng, len(values), weeks - earlier.study.weeks)])


def _assumptions(study: Study) -> tuple[object, ...]:
    """Return what more weeks leave as it was."""
    priors = {key: replace(part, size=1) for key, part in study.full_prior.components.items()}
    return (
        priors,
        study.full_prior.joint,
        study.specification.fixed,
        study.structure.course,
        study.groups,
        study.community,
    )
