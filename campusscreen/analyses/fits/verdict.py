"""Whether a fit is to be trusted, in plain words."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from itertools import compress

import numpy as np
from scipy.special import bdtrc

from campusscreen.analyses.fits.result import FitResult
from campusscreen.model.advice import engine_warnings
from campusscreen.model.headlines import HEADLINES
from campusscreen.model.movement import weekly_change
from campusscreen.model.observations import Track
from campusscreen.wording import about, join, list_weeks, listing, significant
from inference.checks import MISFIT_BELOW, moved_from_joint, predictive_p_value, pressed_side, tail_chances
from inference.posterior import LEAST_ESS, WORST_R_HAT
from simulator.hybrid.quantities import split_group
from simulator.hybrid.schedule import make_schedule

_MOST_NAMES = 4
_UNFORESEEN = 0.001
# A series conflicts if chance would put so many of its counts outside their bands this seldom.
_CONFLICT_BELOW = 0.002
_LOW_COVERAGE = 0.6
_WILD, _WILD_IF_LAST = 0.5, 0.15
_NOISY_BEYOND = 2.3  # standard deviations of the noise's prior


def judge_fit(fit: FitResult) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the reasons not to trust the fit, and the remarks that fall short of that."""
    if not fit.study.has_data:
        remark = "Nothing was fitted: the study has no data, so every figure follows from its assumptions."
        return tuple(_against_earlier_terms(fit)), (remark,)
    faults = (*_misfit(fit), *_pressed_priors(fit), *_against_earlier_terms(fit), *_unconverged(fit))
    return faults, (*_wild_reports(fit), *_conflicts(fit), *_remarks(fit, trusted=not faults))


def tail_chances_of(fit: FitResult) -> np.ndarray:
    """Return the chance, by the other counts, of one as far out as each fitted count."""
    predicted = np.hstack([fit.predictions.counts[track.key][:, track.fitted] for track in fit.problem.tracks])
    return tail_chances(fit.problem.observation, predicted)


def band_of(fit: FitResult, track: Track) -> np.ndarray:
    """Return the low and high ends of the 90% leave-one-out band of a track's fitted rows."""
    return np.quantile(fit.predictions.counts[track.key][:, track.fitted], [0.05, 0.95], axis=0, method="inverted_cdf")


def outside_band(fit: FitResult, track: Track) -> np.ndarray:
    low, high = band_of(fit, track)
    return (track.observed[track.fitted] < low) | (track.observed[track.fitted] > high)


def _places_of(fit: FitResult, chosen: np.ndarray) -> str:
    """Name some of the fitted counts."""
    weeks: dict[str, set[int]] = defaultdict(set)
    counts = [(track.words, week) for track in fit.problem.fitted_tracks for week in track.rows.last // 7]
    for words, week in compress(counts, chosen):
        weeks[words].add(week)
    starts = fit.study.week_starts
    return "; and ".join(
        f"{words} in {list_weeks([starts[week] for week in sorted(own)])}" for words, own in weeks.items()
    )


def _misfit(fit: FitResult) -> Iterator[str]:
    chances, study, reached = tail_chances_of(fit), fit.study, fit.record.log_evidence is not None
    if reached and predictive_p_value(chances) >= MISFIT_BELOW:
        return
    mends = {
        'transmission = "varying" under [model]': study.model.transmission == "constant",
        'reporting = "negative-binomial" under [model]': study.model.reporting == "poisson",
        f"a weekly_change above {weekly_change(study, 'beta_campus'):g} under [model] for a sharp outbreak": (
            study.model.transmission == "varying"
        ),
        "a prior on outside_rate, which initial_cases sets to 0": (
            study.community is None
            and study.infection.unstated.get("outside_rate") == 0
            and "outside_rate" not in study.prior
        ),
        "import_dates under [campus] if people brought infections back": True,
        "unfitted_positives or unfitted_community under [data] for a week whose count is wrong": True,
        "ignore under [data] for a series that counts other people than the rest": bool(study.counts.rows),
    }
    unfitted = "" if reached else " The draws are only the nearest trajectories, and no posterior."
    yield (
        f"The model cannot reproduce these counts, so do not rely on its results.{unfitted} It misses "
        f"{_places_of(fit, (chances < 0.1) | (chances == chances.min()))}. Check the populations, and try "
        f"{join(filter(mends.get, mends), 'or')}."
    )


def _pressed_priors(fit: FitResult) -> Iterator[str]:
    prior = fit.problem.prior
    stated = prior.as_stated(fit.values)
    for key, columns in prior.columns.items():
        side, is_noise = (
            pressed_side(prior.components[key], stated[:, columns]),
            fit.study.priors.table[split_group(key)[0]].unit == "noise",
        )
        if side == "upper" and is_noise and key not in fit.study.prior:
            yield (
                f"The model explains the counts only by calling them mostly noise ({key} presses against the upper "
                "end of its prior). Look for a week whose count is wrong, "
                "or for infections brought back (import_dates)."
            )
        elif side and not (side == "lower" and is_noise):
            yield (
                f"The fit presses {key} against the {side} bound of its prior, so the prior decides it, and not the "
                "data. Widen it under [prior], or check the populations and the counts."
            )


def _against_earlier_terms(fit: FitResult) -> Iterator[str]:
    carried, prior = fit.study.settings.carried, fit.problem.prior
    if not (carried and prior.joint):
        return
    if failed := next((term for term in carried.terms if not term.trustworthy), None):
        yield (
            f'The prior comes in part from the fit of "{failed.name}" from {failed.start}, which failed its checks. '
            "Mend that fit and carry it again, or leave it out."
        )
    if conflicting := moved_from_joint(prior, fit.values):
        yield (
            f"These counts disagree with the earlier terms on {listing(conflicting, _MOST_NAMES)}, so the terms may "
            "not share that. Give it a prior of this study's own, or fit the study alone."
        )


def _wild_reports(fit: FitResult) -> Iterator[str]:
    """Name the counts that the fit hardly believes. A last one is named sooner, as no later one can settle it."""
    for track in (track for track in fit.problem.tracks if track.key in fit.predictions.wild):
        own, is_count = track.take(track.fitted), track.series.format.whole
        usual, named = np.median(fit.predictions.counts[track.key][:, track.fitted], axis=0), []
        enough = np.where(own.rows.last == own.rows.last[-1], _WILD_IF_LAST, _WILD)
        for row in np.flatnonzero(fit.predictions.wild[track.key] > enough)[::-1]:
            day, value = fit.study.start + timedelta(int(own.rows.first[row])), own.observed[row]
            when = {1: "on", 7: "in the week of"}.get(own.rows.days[row], "from")
            found, expected = (about(value, 9), about) if is_count else (significant(value), significant)
            named.append(f"{found} {when} {day} (for about {expected(usual[row], 2)})")
        cause = "a backlog of old cases, or missed reports" if is_count else "a fault of the sample"
        mend = " To leave a week out, list it in unfitted_community under [data]." * is_count
        if named:
            yield (
                f"The other counts do not bear out the {track.words} of {listing(named, _MOST_NAMES)}. That may be "
                f"{cause}, and the fit allows for it. A true leap is believed once later counts confirm it.{mend}"
            )


def _conflicts(fit: FitResult) -> Iterator[str]:
    """Name the series that the others do not bear out."""
    tracks, prior = [track for track in fit.problem.tracks if track.fitted.any()], fit.problem.prior
    for name in (
        dict.fromkeys(track.series.name for track in tracks)
        if len({track.series.noise for track in tracks}) > 1
        else ()
    ):
        own = [track for track in tracks if track.series.name == name]
        outside, noise = np.concatenate([outside_band(fit, track) for track in own]), own[0].series.noise
        found = None
        if bdtrc(outside.sum() - 1, len(outside), 0.1) < _CONFLICT_BELOW:
            found = f"{outside.sum()} of its {len(outside)} values lie outside the model's 90% bands"
        elif noise in prior.columns and fit.arrays["centre"][prior.columns[noise].start] > _NOISY_BEYOND:
            found = "the model can match it only by calling it unusually noisy"
        elif name == "isolated" and "isolated_coverage" in prior.columns:
            coverage = np.median(fit.values[:, prior.columns["isolated_coverage"]])
            found = (
                f"it holds only about {coverage:.0%} of the people whom the cases would isolate"
                if coverage < _LOW_COVERAGE
                else None
            )
        if found:
            yield f"The series {name} conflicts with the others: {found}. Check whom it counts, and its dates."


def _unconverged(fit: FitResult) -> Iterator[str]:
    table = fit.diagnostics
    unsure = table[(table["r_hat"] > WORST_R_HAT) | ((table["ess"] < LEAST_ESS) & table.index.isin(HEADLINES))]
    if fit.record.log_evidence is not None and (len(unsure) or not fit.record.is_steady):
        fault = (
            f"still disagreed on {listing(unsure.index.tolist()[::-1], _MOST_NAMES)}"
            if len(unsure)
            else "were still drifting"
        )
        yield (
            f"Independent runs of the sampler {fault} when its budget ran out, so do not rely on the results. "
            "Run again with a higher --effort, or narrow the priors."
        )


def _remarks(fit: FitResult, trusted: bool) -> Iterator[str]:
    study = fit.study
    tracks = fit.problem.fitted_tracks
    is_named = np.concatenate([fit.predictions.wild.get(one.key, 0 * one.observed) > _WILD for one in tracks])
    if trusted and (unforeseen := (tail_chances_of(fit) < _UNFORESEEN) & ~is_named).any():
        yield f"The other counts gave no hint of the {_places_of(fit, unforeseen)}. Check that those are right."
    if all(track.rows.group == "community" for track in fit.problem.fitted_tracks):
        yield "No campus positives were fitted, so what is said of the campus comes from the priors, not from its data."
    if make_schedule(study.structure, study.programme).moves_an_event:
        yield f"Some tests or results were moved to the nearest time step of {study.model.step_days:g} days."
    yield from engine_warnings(fit.problem.structure, fit.problem.engine, fit.problem.parameters(fit.values))
