"""The paper's tables and figures, as this code makes them."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from campusscreen.companions.continuous import analyses, paper, tables
from campusscreen.companions.continuous.running import alternatives_to, epidemic_of, screening_of
from campusscreen.companions.continuous.settings import Settings
from campusscreen.companions.continuous.situation import Situation
from campusscreen.companions.pattern import Context
from campusscreen.published import Comparison, Reproduction
from simulator.continuous.model import Course, Epidemic, run, so_far
from simulator.continuous.threshold import r0_limit

if TYPE_CHECKING:
    import pandas as pd

    from simulator.continuous.least_squares import Unknowns

# Table 3: the uninfected on the report day, their 95% interval, and the cases prevented.
_TABLE_3 = {
    "none": (7315, 7007, 7613, None),
    "programme": (8708, 8388, 9031, 1393),
    "everyone": (13732, 13419, 14060, 6417),
    "from day 0": (10303, 9956, 10649, 2988),
    "twice as often": (10189, 9863, 10530, 2874),
    "everyone, twice as often": (19048, 18837, 19248, 11733),
}
_PREVENTED_BY_A_BETTER_TEST = {"programme": 1839, "everyone, twice as often": 13851}
_WHATEVER_THE_START = ("none", "from day 0")
_SEEDED = f"calibration: {paper.INITIAL_INFECTIOUS} people infectious on day 0"
_NOTES = {
    "matched": f"{_SEEDED}, and screening from 5 October, a week after the real date",
    "stated": f"{_SEEDED}; screening from the real date, 28 September",
}
_DRAWS = 1000
_CONTEXT = Context(0, Path(), "model continuous", None)


def reproduce(slow: bool, seed: int) -> Reproduction:
    """Return every published value beside ours. Nothing is slow, and only Table 3's intervals are random."""
    from campusscreen.companions.continuous import figures

    matched = _situation(preset="matched")
    programmes = {"none": matched.screening.stopped(), **alternatives_to(matched.screening)}
    courses, _ = matched.run_each(programmes)
    stop = matched.settings.day(matched.settings.screening_stop)
    table_2 = _refit_table_2(courses["programme"], stop)
    table_3 = {preset: _alternatives(preset=preset) for preset in _NOTES}
    appendices = analyses.assumptions(matched.settings, _CONTEXT).table
    rows_of_table_2 = {
        f"scenario {name}": _situation(preset="matched", paper_scenario=name).run(matched.screening)
        for name in paper.R0_CAMPUS
    }
    comparisons = [
        *(row for preset, table in table_3.items() for row in _compare_table_3(preset, table)),
        *_compare_table_2(table_2),
        *_compare_intervals(matched, seed),
        *_compare_text(table_3["matched"], courses, stop),
    ]
    drawn = {
        "figure-2": figures.reproduction_numbers(table_2),
        "figure-3": figures.over_time(
            matched, rows_of_table_2, ("Screening positives so far", "Infectious in the city")
        ),
        "figure-4": figures.alternatives(matched, courses),
        "figure-5": figures.found_against_symptoms(courses, stop),
        "appendix-3": figures.assumptions(appendices, ("size_ratio", "coupling")),
        "appendix-4": figures.assumptions(appendices, ("sensitivity", "specificity")),
    }
    for figure in drawn.values():
        figure.supxlabel(f"A {_NOTES['matched']}.", fontsize=8.5)
    by_preset = {f"table-3-{preset}": table for preset, table in table_3.items()}
    return Reproduction(comparisons, drawn, {"table-2": table_2, **by_preset, "appendices": appendices})


def _situation(**changes: Any) -> Situation:
    return Situation.of(Settings(**changes), _CONTEXT)


def _alternatives(**changes: Any) -> "pd.DataFrame":
    return analyses.alternatives(Settings(**changes), _CONTEXT).table


def _within(quantity: str, published: float, ours: float, tolerance: float, note: str) -> Comparison:
    agrees = bool(abs(ours / published - 1) <= tolerance)
    return Comparison(quantity, published, float(ours), agrees, f"tolerance {tolerance:.0%}; {note}")


def _compare_table_3(preset: str, table: "pd.DataFrame") -> Iterator[Comparison]:
    for name, (uninfected, _, _, prevented) in _TABLE_3.items():
        ours = table.loc[name]
        if prevented is None:
            if preset == "matched":
                note = f"{_SEEDED}, chosen to match this row, which is therefore no evidence"
                yield _within("Table 3, uninfected, no screening", uninfected, ours["uninfected"], 0.01, note)
            continue
        is_early = name in _WHATEVER_THE_START
        if is_early and preset == "stated":
            continue
        case, note = (name, _SEEDED) if is_early else (f"{name}, {preset} start", _NOTES[preset])
        yield _within(f"Table 3, uninfected, {case}", uninfected, ours["uninfected"], 0.03, note)
        yield _within(f"Table 3, prevented, {case}", prevented, ours["averted"], 0.1 if is_early else 0.05, note)
    better = _alternatives(preset=preset, sensitivity=0.85)["averted"]
    for name, prevented in _PREVENTED_BY_A_BETTER_TEST.items():
        quantity = f"Prevented at sensitivity 0.85, {name}, {preset} start"
        yield _within(quantity, prevented, better[name], 0.05, _NOTES[preset])


def _unknowns(epidemic: Epidemic) -> "Unknowns":
    from campusscreen.companions.continuous.fitting import unknowns_of

    return unknowns_of(Settings(r0=None, r0_community=None, shared_windows=paper.SHARED_WINDOWS), epidemic)


def _published(scenario: str) -> np.ndarray:
    """Return a row of Table 2 as (value, estimate and interval), in the order of the unknowns."""
    return np.array((*paper.R0_CAMPUS[scenario], *paper.R0_COMMUNITY[scenario]))


def _refit_table_2(truth: Course, stop: int) -> "pd.DataFrame":
    """The paper's data are unpublished, so scenario B's own curves stand in for them."""
    rows = []
    for name in paper.R0_CAMPUS:
        unknowns, values = _refit(Settings(preset="matched", paper_scenario=name, r0=2, r0_community=1.5), truth, stop)
        for unknown, ours, (value, low, high) in zip(unknowns.each, values, _published(name), strict=True):
            rows.append(
                {
                    "scenario": name,
                    "side": "campus" if unknown.name == "r0" else "city",
                    "window": (unknown.window or 0) + 1,
                    "published": value,
                    "published_low": low,
                    "published_high": high,
                    "refitted": ours,
                }
            )
    return tables.of(rows).sort_values("side", ascending=False, kind="stable").reset_index(drop=True)


def _refit(settings: Settings, truth: Course, stop: int) -> tuple["Unknowns", np.ndarray]:
    from simulator.continuous.least_squares import estimate

    guess, screening = epidemic_of(settings), screening_of(settings)
    with_tests = slice(settings.day(settings.screening_start) + 1, stop + 1)

    def series(course: Course) -> tuple[np.ndarray, np.ndarray]:
        return course["community_infectious"], so_far(course.positives)[with_tests]

    def residuals(epidemic: Epidemic) -> np.ndarray:
        pairs = zip(series(run(epidemic, screening)), series(truth), strict=True)
        return np.concatenate([(ours - observed) / observed.max() for ours, observed in pairs])

    found = estimate(residuals, _unknowns(guess), [guess])
    assert found is not None
    return found.unknowns, found.values


def _compare_table_2(table: "pd.DataFrame") -> Iterator[Comparison]:
    for row in table.sort_values("scenario", kind="stable").itertuples():
        quantity = f"Table 2, scenario {row.scenario}, {row.side} R, window {row.window}"
        if row.scenario == "B":
            yield Comparison(quantity, row.published, row.refitted, None, "an input, recovered from its own curves")
        else:
            note = (
                f"tolerance: inside the published {row.published_low:.2f} to {row.published_high:.2f}; "
                f"refitted to scenario B's curves, as the data are unpublished; {_NOTES['matched']}"
            )
            agrees = bool(row.published_low <= row.refitted <= row.published_high)
            yield Comparison(quantity, row.published, row.refitted, agrees, note)


def _compare_intervals(matched: Situation, seed: int) -> Iterator[Comparison]:
    value, low, high = _published("B").T
    draws = np.random.default_rng(seed).normal(value, (high - low) / (2 * 1.96), (_DRAWS, len(value)))
    unknowns = _unknowns(matched.epidemic)
    epidemics = [unknowns.put(draw, matched.epidemic) for draw in draws]
    note = f"the covariance is unpublished, so Table 2's values are drawn independently; {_NOTES['matched']}"
    for name, screening in {
        "none": matched.screening.stopped(),
        **alternatives_to(matched.screening),
    }.items():
        uninfected = [run(epidemic, screening)["uninfected"][paper.REPORT_DAY] for epidemic in epidemics]
        width = np.ptp(np.quantile(uninfected, [0.025, 0.975]))
        _, least, most, _ = _TABLE_3[name]
        yield _within(f"Table 3, width of the 95% interval, {name}", most - least, width, 0.1, note)


def _compare_text(table_3: "pd.DataFrame", courses: Mapping[str, Course], stop: int) -> Iterator[Comparison]:
    averted, matched = table_3["averted"], _NOTES["matched"]
    yield _within("Prevented, % of the campus", 4.6, 100 * averted["programme"] / paper.CAMPUS, 0.05, matched)
    note = f"the text contradicts the paper's own Table 3; {_SEEDED}"
    yield _within("Prevented by an early start, in the text", 4409, averted["from day 0"], 0.1, note)
    for name in ("programme", "everyone", "everyone, twice as often"):
        ratio = float(courses[name]["true_positives"][:stop].sum() / courses[name]["symptom_exits"][:stop].sum())
        quantity = f"Figure 5, found by screening per person found by symptoms, {name}"
        if name == "programme":
            yield Comparison(quantity, None, ratio, None, f'published as "similar"; {matched}')
        else:
            yield Comparison(quantity, 2.5, ratio, 2 <= ratio <= 3, f"tolerance: the published 2 to 3; {matched}")

    stated = _situation()
    course, note = stated.run(stated.screening), _NOTES["stated"]
    yield _within("Tests", 41021, course["tests"].sum(), 0.05, f"the paper's participation gives fewer; {note}")
    for published, week, days in (
        (4.31, "19-25 October", slice(48, 55)),
        (7.12, "26-29 October", slice(55, stop)),
    ):
        positivity = 100 * course.positives[days].sum() / course["tests"][days].sum()
        yield _within(f"Positivity in the last two weeks, {week}, %", published, positivity, 0.05, note)
    weekly = stated.screening.tests_per_person.max() * stated.settings.sensitivity[0]
    note = "the paper gives no participation for it; ours is at 22.6%"
    yield _within("Highest R that weekly tests hold", 1.3, float(r0_limit(stated.epidemic, weekly, 0)), 0.05, note)
