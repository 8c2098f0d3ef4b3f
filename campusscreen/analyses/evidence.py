"""What the counts determine, what the prior does, and which further series would tell most."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.quantiles import Estimate
from campusscreen.analyses.scenarios.comparison import Comparison
from campusscreen.model.headlines import HEADLINES
from campusscreen.model.observations import Outputs, Track, needs_of
from campusscreen.model.parameters import PARAMETERS
from campusscreen.model.tracks import weekly_track
from campusscreen.study.policy import BUILT_IN
from campusscreen.study.sections import ALL, COMMUNITY

# The data have narrowed a figure if they rule out this much of what the prior allows.
NARROWED_FROM = 0.15
SURVEY_SIZE = 500
_PRIOR_RUNS = 384


class Narrowing(NamedTuple):
    """`ruled_out` is the share of the prior's 90% that lies outside the posterior's."""

    before: Estimate
    after: Estimate
    ruled_out: float


def narrowing(fit: FitResult, comparison: Comparison) -> dict[str, Narrowing]:
    prior, replay = fit.problem.prior, comparison.replay
    parameters = fit.problem.parameters(prior.to_values(prior.sample(np.random.default_rng(fit.seed), _PRIOR_RUNS)))
    unfitted = replace(replay, parameters=parameters, noise=np.arange(_PRIOR_RUNS)[:, None], follow_up_weeks=0)
    before, after = (
        replace(comparison, replay=unfitted, policies=BUILT_IN).outcomes("actual"),
        comparison.outcomes("actual"),
    )
    found = {}
    for name in HEADLINES:
        low, high = np.quantile(after[name], [0.05, 0.95])
        kept = ((low <= before[name]) & (before[name] <= high)).mean() / 0.9
        found[name] = Narrowing(Estimate.of(before[name]), Estimate.of(after[name]), float(max(1 - kept, 0)))
    return found


def worth_of_further_series(fit: FitResult, averted: np.ndarray) -> dict[str, float]:
    """Return by what share each series that the study lacks would narrow the effect, the best first.

    Each trajectory reports the series, and the effect is regressed on those reports.
    """
    study, problem, found, rng = fit.study, fit.problem, fit.filtered(), np.random.default_rng(fit.seed)
    had, weeks = {track.series.name for track in problem.fitted_tracks}, range(study.weeks)
    survey = weekly_track(study, "antibody_positives", ALL, weeks[-1:])
    tracks = [
        *(weekly_track(study, name, ALL, weeks) for name in ("clinic_positives", "isolated", "wastewater")),
        replace(survey, rows=replace(survey.rows, out_of=np.array([SURVEY_SIZE]))),
        *([weekly_track(study, "quarantined", ALL, weeks)] if study.settings.tracing else []),
        *([weekly_track(study, "community_cases", COMMUNITY, weeks)] if study.community else []),
    ]
    tracks = [track for track in tracks if track.series.name not in had]
    if not tracks or not averted.std():
        return {}
    meaning = problem.meaning._replace(partial_isolation=True)
    needs, parameters = needs_of(tracks, meaning, study.weeks), problem.parameters(found.values)
    runs = problem.run(found.values, found.seed, noise=found.noise, weekly=needs.weekly)
    for name in needs.parameters:
        # What a new series brings with it, such as the scale of wastewater, is not known either.
        if (usual := PARAMETERS[name].usual) and name not in problem.prior.columns and not PARAMETERS[name].setting:
            drawn = usual[0] * np.exp(usual[1] * rng.standard_normal(len(averted)))
            parameters[name] = drawn / (drawn + 1 - usual[0]) if PARAMETERS[name].unit == "share" else drawn
    outputs, effect = (
        Outputs(runs.weekly, {}, parameters, meaning),
        np.arcsinh(averted / (0.1 * np.abs(averted).mean())),
    )
    worth = {track.series.name: _share_narrowed(effect, track, outputs, fit.seed) for track in tracks}
    return dict(sorted(worth.items(), key=lambda pair: -pair[1]))


def _share_narrowed(effect: np.ndarray, track: Track, outputs: Outputs, seed: int) -> float:
    reports = np.log(outputs.drawn([track], seed, np.arange(len(effect)))[0] + track.series.offset(track.rows) / 4)
    features = np.column_stack([np.ones(len(effect)), reports])
    residuals = effect - features @ np.linalg.lstsq(features, effect)[0]
    left = np.sqrt((residuals**2).sum() / max(len(effect) - features.shape[1], 1)) / effect.std()
    return float(max(1 - left, 0))
