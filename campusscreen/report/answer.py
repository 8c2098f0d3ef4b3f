"""What happened, what screening prevented, and what other programmes would do, as a health officer would say it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from campusscreen.analyses.evidence import SURVEY_SIZE
from campusscreen.analyses.quantiles import Estimate, estimate_in
from campusscreen.analyses.replays.replay import outcome_of
from campusscreen.model.delays import delay_parameter
from campusscreen.model.series import CASE_SERIES
from campusscreen.report.findings import Findings
from campusscreen.study.actions import stay_in_words
from campusscreen.study.policy import BUILT_IN
from campusscreen.study.stated import StatedStudy
from campusscreen.wording import about, count_of, join, long_date, percent

FURTHER_SERIES = {
    "clinic_positives": "weekly counts of positives among people tested for symptoms",
    "isolated": "a weekly count of the people in isolation",
    "quarantined": "a weekly count of the people in quarantine",
    "wastewater": "weekly samples of the campus's wastewater",
    "antibody_positives": f"an antibody survey of {SURVEY_SIZE} people",
    "community_cases": "the community's weekly cases",
}
_WORTH_COLLECTING = 0.02
_SELDOM = 0.025


def answer(findings: Findings) -> list[str]:
    return [*main_answer(findings), *scenarios_in_words(findings)]


def main_answer(findings: Findings) -> list[str]:
    disease = disease_assumed(findings.fit.study)
    if not findings.fit.study.has_data:
        return [*_what_could_happen(findings), f"{disease} Nothing was fitted: they follow from the assumptions alone."]
    unscreened = "There was no screening in these weeks."
    if findings.fit.study.counts.reports.is_line_list:
        unscreened = (
            "The data give no screening, so every case is taken to have been found by its symptoms. If the campus "
            "also screened, far fewer may have been infected."
        )
    effect = _effect(findings) if findings.was_screened else [unscreened]
    parts = (
        [*_what_happened(findings), *late_reports(findings)],
        effect,
        _by_default_model(findings),
        _what_is_projected(findings),
        [disease],
    )
    return list(filter(None, map(" ".join, parts)))


def late_reports(findings: Findings) -> Iterator[str]:
    fit = findings.fit
    for name in dict.fromkeys(one.track.series.name for one in fit.nowcasts):
        to_come = Estimate.of(np.sum([one.to_come for one in fit.nowcasts if one.track.series.name == name], axis=0))
        days = np.ravel(fit.problem.parameters(fit.values)[delay_parameter(name)])
        what = "cases with an onset so far" if name == "onsets" else f"{name.replace('_', ' ')} of these weeks"
        yield f"Reports take {np.median(days):.1f} days on average, so another {to_come} {what} are not yet reported."


def disease_assumed(study: StatedStudy) -> str:
    unnamed = "" if study.disease.preset or study.model.course == "paper" else ", since the study names no disease"
    return f"These figures assume {study.infection.preset.name}{unnamed}."


def scenarios_in_words(findings: Findings) -> Iterator[str]:
    study, comparison = findings.fit.study, findings.comparison
    for name, row in (comparison.projection or comparison).table.drop(list(BUILT_IN)).iterrows():
        tests = f", with {about(row['tests'])} tests" if row["tests"] else ""
        if comparison.projection:
            past = estimate_in(comparison.table.loc[name], "averted")
            so_far = f"would have prevented {past} by {long_date(study.end)}, and " if past.low or past.high else ""
            sentences = [
                f"The scenario “{name}” {so_far}is projected to prevent {estimate_in(row, 'averted')}"
                f"{' in all' * bool(so_far)} by {long_date(study.as_stated.end)}{tests}."
            ]
        elif study.has_data:
            averted = estimate_in(row, "averted")
            sentences = [f"The scenario “{name}” would have prevented {averted} by {long_date(study.end)}{tests}."]
        else:
            sentences = [f"Under the scenario “{name}”{tests}, the chance of an outbreak is {_outbreak(row)}."]
        sentences += _burdens(row, (comparison.projection or comparison).table.loc["actual"])
        if row["tests"] and abs(row["averted_by_screening"] - row["averted"]) > max(0.01 * abs(row["averted"]), 0.5):
            sentences.append(
                "It changes more than the tests. Against the same scenario with no tests, its screening alone prevents "
                f"{estimate_in(row, 'averted_by_screening')}."
            )
        if (chance := row.get("chance_of_trigger", math.nan)) >= 0:
            when = f", typically from week {row['trigger_week']:g}" if row["trigger_week"] > 0 else ""
            sentences.append(f"The chance that its trigger fires is {percent(chance)}{when}.")
        yield " ".join(sentences)


def _burdens(row: Any, actual: Any) -> Iterator[str]:
    words = {"doses": "doses", "quarantine_days": "days of exclusion", "class_days_cancelled": "cancelled class days"}
    added = [
        f"{estimate_in(row, name)} {what}"
        for name, what in words.items()
        if row[f"{name}_high"] > actual[f"{name}_high"]
    ]
    if added:
        yield f"It takes {join(added)}."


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
    if not math.isnan(row["outbreak_size"]):
        happens = outcomes["chance_of_outbreak"] > 0
        beds = Estimate.of(outcomes["peak_beds"][happens])
        stay = stay_in_words(study)
        others = (
            f" It would bring {Estimate.of(outcomes[outcome_of(one)][happens])} {one.name.replace('_', ' ')}."
            for one in study.structure.measures
            if one.is_flow
        )
        yield f"An outbreak would fill {beds} isolation beds at its peak, {stay}.{''.join(others)}"


def _outbreak(row: Any) -> str:
    if not (chance := row["chance_of_outbreak"]):
        return "under 1%: no simulation had one"
    if math.isnan(row["outbreak_size"]):
        return f"{percent(chance)}, which is too rare to say how large one would be"
    size = f"{percent(chance)}. If one happens, it infects {estimate_in(row, 'outbreak_size')}"
    if (going_on := 1 - row["chance_size_is_final"]) < _SELDOM:
        return f"{size} in all"
    return f"{size} by {long_date(row['by_date'].date())}, and {percent(going_on)} of outbreaks go on beyond that"


def _what_is_projected(findings: Findings) -> Iterator[str]:
    study, past = findings.fit.study, findings.comparison
    assert study.last_observed
    if study.last_observed < study.end:
        days = count_of((study.end - study.last_observed).days, "day")
        yield f"The counts end on {long_date(study.last_observed)}, so these totals include a projection of {days}."
    if past.projection is None:
        return
    whole, row = past.projection.outcomes("actual"), past.projection.table.loc["actual"]
    further = Estimate.of(whole["campus_infections"] - past.outcomes("actual")["campus_infections"])
    yield (
        f"There are no counts after {long_date(study.end)}. If things go on as they are, a further {further} "
        f"infections are projected by {long_date(study.as_stated.end)}, or "
        f"{estimate_in(row, 'campus_infections')} in all."
    )
    if row["tests"]:
        yield f"By then, screening is projected to prevent {estimate_in(row, 'averted')} in all."


def _by_default_model(findings: Findings) -> Iterator[str]:
    if (other := findings.by_default_model) is None:
        return
    own = "the paper's model" if findings.fit.study.model.course == "paper" else "a model with constant transmission"
    yield (
        f"That is the answer of {own}. From the same counts the default model, in which transmission changes by week "
        f"and the disease is less certain, gives {estimate_in(other, 'averted')} campus infections prevented"
        f"{'' if other['trustworthy'] else ', though its fit failed its checks'}."
    )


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
            one.series.name in CASE_SERIES and one.fitted.any() and one.observed[~one.fitted].any()
            for one in fit.problem.tracks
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
