"""What happened, what screening prevented, and what other programmes would do, as a health officer would say it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from campusscreen.analyses.evidence import SURVEY_SIZE
from campusscreen.analyses.quantiles import Estimate, estimate_in
from campusscreen.model.series import CASE_SERIES
from campusscreen.report.findings import Findings
from campusscreen.study.policy import BUILT_IN
from campusscreen.wording import about, describe_stay, join, long_date, percent

FURTHER_SERIES = {
    "clinic_positives": "weekly counts of positives among people tested for symptoms",
    "isolated": "a weekly count of the people in isolation",
    "quarantined": "a weekly count of the people in quarantine",
    "wastewater": "weekly samples of the campus's wastewater",
    "antibody_positives": f"an antibody survey of {SURVEY_SIZE} people",
    "community_cases": "the community's weekly cases",
}
_WORTH_COLLECTING = 0.02


def answer(findings: Findings) -> list[str]:
    return [*main_answer(findings), *scenarios_in_words(findings)]


def main_answer(findings: Findings) -> list[str]:
    if not findings.fit.study.has_data:
        return list(_what_could_happen(findings))
    effect = _effect(findings) if findings.was_screened else ["There was no screening in these weeks."]
    return [" ".join(_what_happened(findings)), " ".join(effect)]


def scenarios_in_words(findings: Findings) -> Iterator[str]:
    study, table = findings.fit.study, findings.comparison.table
    for name, row in table.drop(list(BUILT_IN)).iterrows():
        tests = f", with {about(row['tests'])} tests" if row["tests"] else ""
        if study.has_data:
            averted = estimate_in(row, "averted")
            sentences = [f"The scenario “{name}” would have prevented {averted} by {long_date(study.end)}{tests}."]
        else:
            sentences = [f"Under the scenario “{name}”{tests}, the chance of an outbreak is {_outbreak(row)}."]
        if row["tests"] and abs(row["averted_by_screening"] - row["averted"]) > max(0.01 * abs(row["averted"]), 0.5):
            sentences.append(
                "It changes more than the tests. Against the same scenario with no tests, its screening alone prevents "
                f"{estimate_in(row, 'averted_by_screening')}."
            )
        if (chance := row.get("chance_of_trigger", math.nan)) >= 0:
            when = f", typically from week {row['trigger_week']:g}" if chance else ""
            sentences.append(f"The chance that its trigger fires is {percent(chance)}{when}.")
        yield " ".join(sentences)


def best_further_series(findings: Findings) -> str | None:
    for name, share in findings.further_series.items():
        if share < _WORTH_COLLECTING:
            return "No one further series would narrow the effect much."
        return (
            f"The one further series that would narrow the effect most is {FURTHER_SERIES[name]}: by about {share:.0%}."
        )
    return None


def _what_could_happen(findings: Findings) -> Iterator[str]:
    study, row = findings.fit.study, findings.comparison.table.loc["actual"]
    yield (
        f"The chance of an outbreak of {about(math.ceil(study.outbreak_cases))} or more infections among the "
        f"{study.campus.population:,} people on campus, from {long_date(study.start)} to {long_date(study.end)}, is "
        f"{_outbreak(row)}."
    )
    outcomes = findings.comparison.outcomes("actual")
    if row["chance_of_outbreak"]:
        beds = Estimate.of(outcomes["peak_beds"][outcomes["chance_of_outbreak"] > 0])
        stay = describe_stay(study.screening.isolation_days)
        yield f"An outbreak would fill {beds} isolation beds at its peak, {stay}."
    yield "Nothing was fitted: these figures follow from the assumptions alone."


def _outbreak(row: Any) -> str:
    size = f". If one happens, it infects {estimate_in(row, 'outbreak_size')}" if row["chance_of_outbreak"] else ""
    return percent(row["chance_of_outbreak"]) + size


def _what_happened(findings: Findings) -> Iterator[str]:
    study, actual = findings.fit.study, findings.comparison.table.loc["actual"]
    infections, people = estimate_in(actual, "campus_infections"), f"{study.campus.population:,} people on campus"
    period = f"From {long_date(study.start)} to {long_date(study.end)}"
    if not findings.is_narrowed("campus_infections"):
        yield f"{period}, the counts do not show how many of the {people} were infected."
        yield from _beside_the_counts(findings)
        return
    yield (
        f"{period}, about {about(infections.median)} of the {people} were infected "
        f"(95% interval: {about(infections.low)} to {about(infections.high)})."
    )
    if findings.by_group is not None:
        by_group = findings.by_group.loc["actual", "campus_infections"]
        yield f"That is {join(f'{count / study.groups[name]:.1%} of {name}' for name, count in by_group.items())}."
    yield from _beside_the_counts(findings)
    if infections.median >= 1 and findings.is_narrowed("caught_on_campus"):
        on_campus = estimate_in(actual, "caught_on_campus")
        yield f"Between {on_campus.low:.0%} and {on_campus.high:.0%} of the new infections were caught on campus."


def _beside_the_counts(findings: Findings) -> Iterator[str]:
    """The confirmed cases can outnumber the infections of the period, since some were caught before it."""
    fit, before = findings.fit, estimate_in(findings.comparison.table.loc["actual"], "infected_at_start")
    if before.high >= 0.5:
        yield f"Another {before} had been infected before the first day, and could still be found."
    if any(track.series.name in CASE_SERIES for track in fit.problem.fitted_tracks):
        cases = fit.confirmed_cases
        unfitted = any(
            one.series.name in CASE_SERIES and 0 < one.fitted.sum() < len(one.fitted) for one in fit.problem.tracks
        )
        yield f"The campus confirmed {cases:,} case{'s' * (cases != 1)}{' in the weeks that were fitted' * unfitted}."


def _effect(findings: Findings) -> Iterator[str]:
    table, end = findings.comparison.table, long_date(findings.fit.study.end)
    actual, unscreened = table.loc["actual"], table.at["none", "campus_infections"]
    averted, each = estimate_in(actual, "averted"), actual["tests_per_infection_averted"]
    if not findings.is_narrowed("averted"):
        yield f"The counts do not show how many infections the {actual['tests']:,.0f} tests prevented."
        yield "That rests on assumptions."
        return
    share = f", {averted.median / unscreened:.0%} of those that there would have been" if averted.median >= 1 else ""
    in_town = findings.has_town_data and findings.is_narrowed("community_averted")
    town = f", and {estimate_in(actual, 'community_averted')} in the community" if in_town else ""
    price = f", or about {about(each, 2)} for each infection prevented" if math.isfinite(each) else ""
    yield (
        f"Screening prevented about {about(averted.median)} campus infections by {end} ({about(averted.low)} to "
        f"{about(averted.high)}){share}{town}. It took {actual['tests']:,.0f} tests{price}."
    )
    outcomes = findings.comparison.outcomes("actual")
    # Only what holds in nearly every draw, since the weeks after the data are all guesswork.
    if np.mean(outcomes["averted_with_follow_up"] < 0.9 * outcomes["averted"]) > 0.95:
        lasting, day = estimate_in(actual, "averted_with_follow_up"), long_date(actual["follow_up_date"].date())
        yield f"Some were only put off: had screening then stopped, {lasting} would stand prevented by {day}."
