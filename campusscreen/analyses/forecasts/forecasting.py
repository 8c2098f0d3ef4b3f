"""The coming weeks, from the states in which the fitted terms ended."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from campusscreen import arguments, limits
from campusscreen.analyses.fits.result import FitResult, require_fit
from campusscreen.analyses.forecasts.hub import model_output
from campusscreen.analyses.forecasts.result import Forecast
from campusscreen.analyses.futures.futures import Futures
from campusscreen.analyses.replays.replay import CARRIERS, Replay, is_over
from campusscreen.counts import WITHOUT_ONSET
from campusscreen.errors import CampusscreenWarning, InputError
from campusscreen.model.observations import Outputs, Track, needs_of
from campusscreen.model.study import Study
from campusscreen.model.tracks import in_coming_weeks, weekly_track
from campusscreen.model.turnout import most_tests
from campusscreen.study.sections import ALL
from simulator.hybrid.engine import Runs
from simulator.hybrid.quantities import of_group

# What nobody need have counted, by the simulator's names: each week's peak of some, and its total of the others.
_PEAKS = {"beds": "beds", "quarantine_beds": "quarantined"}
_TOTALS = {"campus_infections": "infections", "falling_ill": "symptom_onsets"}


def forecast(
    fit: FitResult,
    weeks: int = 4,
    seed: int | None = None,
    *,
    tests: Any = None,
    calendar: Sequence[Mapping[str, Any]] | None = None,
    max_beds: float | None = None,
    draws: bool = False,
    hub: bool = False,
    summary: bool = False,
) -> pd.DataFrame:
    """Forecast the counts, beds, infections and illness in the weeks after the data, or with none from the start.

    Args:
        fit: From `fit` or `load_fit`.
        weeks: From 1 to 26.
        seed: By default the fit's.
        tests: The tests of each coming week, as one number or a list. By default they go on from the latest week's.
        calendar: Entries as in a study's `[[calendar]]`, in place of the study's own.
        max_beds: Add each week's chance that beds pass this. By default that of the study's `[plan]`.
        draws: Return whole paths, indexed by series, group and draw, with a column for each week.
        hub: Return the table of `forecast-hub.csv`.
        summary: Return that of `forecast-summary.csv`: peaks, their weeks, totals, and the chance that it is over.

    Returns:
        A table shaped like `predictive.csv`, with `observed` empty. `beds` is each week's peak.
    """
    require_fit(fit)
    if draws + hub + summary > 1:
        raise InputError("forecast: draws, hub and summary are different tables. Ask for one at a time.")
    result = make_forecast(fit, weeks, seed, tests, calendar, max_beds)
    for remark in result.remarks:
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    return result.draws if draws else model_output(result) if hub else result.summary if summary else result.table


def make_forecast(
    fit: FitResult,
    weeks: int = 4,
    seed: int | None = None,
    tests: Any = None,
    calendar: Any = None,
    max_beds: float | None = None,
) -> Forecast:
    fit = fit.so_far
    study = fit.study.with_calendar(calendar)
    weeks = arguments.whole_number("weeks", weeks, 1, limits.MAX_FORECAST_WEEKS)
    max_beds = study.settings.plan.max_beds if max_beds is None else arguments.number("max_beds", max_beds, 0, np.inf)
    tests = _checked_tests(study, weeks, tests)
    futures = Futures.of(fit, study, fit.seed if seed is None else arguments.checked_seed(seed))
    replay, programme = futures.replay(weeks), futures.programme(weeks, tests)
    tracks, groups = _tracks(fit, study, replay.weeks), {ALL: None, **{name: name for name in study.campus.groups}}
    needs = needs_of(tracks, fit.problem.meaning, replay.weeks.stop)
    excludes = any(day.tracing for day in programme.days)
    peaks, totals = (
        {(series, name): of_group(key, group) for series, key in table.items() for name, group in groups.items()}
        for table in (_PEAKS if excludes else {"beds": "beds"}, _TOTALS)
    )
    runs = replay.series(programme, (*needs.weekly, *totals.values(), *CARRIERS), (*needs.daily, *peaks.values()))
    lags = any(track.rows.needs_the_past for track in tracks)
    past = futures.past((*totals.values(), *CARRIERS, *needs.weekly * lags), needs.daily * lags)
    paths = _reported(futures, replay, tracks, past, runs)
    paths |= {key: runs.daily[name].reshape(-1, weeks, 7).max(axis=2).clip(0).round() for key, name in peaks.items()}
    paths |= {key: runs.weekly[name].clip(0).round() for key, name in totals.items()}
    return Forecast(
        fit=fit,
        paths=paths,
        past={key: past.weekly[name].clip(0).round() for key, name in totals.items()},
        rows=futures.rows,
        was_over=is_over(past),
        is_over=is_over(runs),
        flows=frozenset({*_TOTALS, *(track.series.name for track in tracks if track.series.format.is_flow)}),
        is_ensemble=futures.is_ensemble,
        max_beds=max_beds,
        remarks=fit.record.faults,
    )


def _tracks(fit: FitResult, study: Study, weeks: range) -> list[Track]:
    """Return the coming rows of what was counted, and of the disease's own series, such as admissions."""
    counted = [
        in_coming_weeks(study, track, weeks)
        for track in fit.problem.tracks
        if track.series.format.out_of != "antibody_tests" and track.series.name != WITHOUT_ONSET
    ]
    names = {track.series.name for track in counted if track.rows.group == ALL}
    own = (one.name for one in fit.problem.structure.measures if one.name not in names)
    return [*counted, *(weekly_track(study, name, ALL, weeks) for name in own)]


def _reported(
    futures: Futures, replay: Replay, tracks: Sequence[Track], past: Runs, runs: Runs
) -> dict[tuple[str, str], np.ndarray]:
    meaning, luck = futures.fit.problem.meaning, (replay.seed, futures.noise_numbers)
    prompt, lagging = ([track for track in tracks if track.rows.needs_the_past == lags] for lags in (False, True))
    outputs = Outputs(runs.weekly, {}, replay.parameters, meaning, replay.weeks.start)
    drawn = dict(zip(prompt, outputs.drawn(prompt, *luck), strict=True))
    if lagging:
        # The first reports to come are of people who have fallen ill already.
        pairs = ((past.weekly, runs.weekly), (past.daily, runs.daily))
        by_week, by_day = (
            {name: np.hstack([old[name][futures.rows], new[name]]) for name in old} for old, new in pairs
        )
        drawn |= zip(lagging, Outputs(by_week, by_day, replay.parameters, meaning).drawn(lagging, *luck), strict=True)
    return {(track.series.name, track.rows.group): drawn[track] for track in tracks}


def _checked_tests(study: Study, weeks: int, tests: Any) -> list[float] | None:
    if tests is None:
        return None
    counts = list(tests) if isinstance(tests, Iterable) and not isinstance(tests, str) else [tests]
    if len(counts) not in (1, weeks):
        raise InputError(f"tests: found {len(counts)} values for {weeks} weeks. Give one number, or one for each week.")
    return [arguments.number("tests", count, 0, most_tests(study)) for count in counts] * (weeks // len(counts))
