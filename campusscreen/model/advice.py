"""Warnings that a study's own data and settings give cause for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from campusscreen.diseases.preset import ends
from campusscreen.model.covariates import beyond_the_data, covariate_warnings
from campusscreen.model.turnout import daily_tests
from campusscreen.study.policy import Policy, dates_outside
from campusscreen.study.settings import is_stated
from campusscreen.study.stated import StatedStudy
from campusscreen.wording import list_names, list_weeks
from simulator.hybrid.description import Structure
from simulator.hybrid.quantities import Parameters

_LARGE_PART_OF_COMMUNITY = 0.2
_MANY_CASES_BEFORE = 0.015
_TOO_FEW_FOR_DIFFUSION = 5
_SELDOM_UNCHECKED = 5


def warnings_for(study: StatedStudy) -> Iterator[str]:
    yield from _campus_in_community(study)
    yield from _cases_before_the_start(study)
    yield from _unstated_immunity(study)
    for test in dict.fromkeys([study.screening.test, *(entry.test for entry in study.settings.calendar)]):
        yield from _unknown_test(study, test)
    yield from covariate_warnings(study)
    yield from _missing_tests(study)
    yield from _unused_dates(study)
    yield from policy_warnings(study, study.scenarios)


def policy_warnings(study: StatedStudy, policies: Mapping[str, Policy], weeks: int | None = None) -> Iterator[str]:
    """Yield what is amiss in scenarios that run over the study's weeks, or over so many from its start."""
    yield from of_scenarios({name: _amiss_in(study, policy, weeks) for name, policy in policies.items()})
    for test in dict.fromkeys(one.test for one in policies.values() if one.sensitivity is None):
        yield from _unknown_test(study, test) if test != study.screening.test else ()


def of_scenarios(remarks: Mapping[str, Iterable[str]]) -> Iterator[str]:
    """Yield a sentence for each remark, with all the scenarios of which it is made."""
    subjects: dict[str, list[str]] = defaultdict(list)
    for name, own in remarks.items():
        for remark in own:
            subjects[remark].append(name)
    for remark, names in subjects.items():
        yield f"{'Each of the scenarios' if names[1:] else 'The scenario'} {list_names(names)} {remark}"


def _amiss_in(study: StatedStudy, policy: Policy, weeks: int | None) -> Iterator[str]:
    if missed := dates_outside(policy, study.start, weeks or study.weeks):
        is_to_come = not weeks and policy.start and policy.start > study.end
        yield f"{missed}." + (" `compare --ahead` runs the coming weeks." if is_to_come else "")
    shares = policy.participation.values() if isinstance(policy.participation, dict) else [policy.participation or 0]
    willing = 1 - study.screening.never_tested_share
    if max(np.hstack([0, *shares])) > willing + 1e-9:
        yield f"asks for more participation than it can have, and gets the {willing:.0%} who ever take part."
    for words in beyond_the_data(study, policy):
        yield f"{words}, so its effect there is an extrapolation."
    if study.settings.costs and policy.test not in (None, study.screening.test) and policy.cost_per_assay is None:
        yield "has another test and no cost_per_assay, so its assays are priced as the study's."


def engine_warnings(structure: Structure, engine: str, parameters: Parameters) -> Iterator[str]:
    if engine == "diffusion" and np.median(infectious_at_start(structure, parameters)) < _TOO_FEW_FOR_DIFFUSION:
        yield (
            "The diffusion engine was asked for, and so few people are infectious that it overstates the spread. "
            'Use engine = "auto" or "mixed".'
        )


def infectious_at_start(structure: Structure, parameters: Parameters) -> np.ndarray:
    return np.sum(
        np.broadcast_arrays(*(group.size * group.initial.value(parameters) for group in structure.groups)), axis=0
    )


def _campus_in_community(study: StatedStudy) -> Iterator[str]:
    counts = zip(study.counts.positives, study.counts.community_cases, strict=True)
    both = [(campus, town) for campus, town in counts if campus is not None and town is not None]
    campus, town = sum(pair[0] for pair in both), sum(pair[1] for pair in both)
    unsaid = study.community and "includes_campus" not in study.community.model_fields_set
    if unsaid and campus > _LARGE_PART_OF_COMMUNITY * town > 0:
        yield (
            f"Campus positives are {campus / town:.0%} of the community's cases. If the community's figures count the "
            "campus too, those cases are used twice. Say which with includes_campus = true or false under [community]."
        )


def _cases_before_the_start(study: StatedStudy) -> Iterator[str]:
    for side, section, before in (
        ("campus", study.campus, study.counts.campus_cases_before),
        ("community", study.community, study.counts.community_cases_before),
    ):
        none_immune = section and section.immune_share == 0 and f"immune_{side}" not in study.prior
        if section and none_immune and before and before >= _MANY_CASES_BEFORE * section.population:
            yield (
                f"The data show {before:,} {side} cases before {study.start} ({before / section.population:.1%} of its "
                f"people), but nobody starts immune from infection. Set immune_share under [{side}], "
                "allowing for unreported infections."
            )


def fits_immunity(study: StatedStudy) -> bool:
    """Return whether a line list is of a disease so catching that most are immune, but none is said to be."""
    is_unstated = study.counts.reports.is_line_list and _leaves_immunity(study)
    return is_unstated and ends(study.infection.unstated["r0"])[0] > _SELDOM_UNCHECKED


def _leaves_immunity(study: StatedStudy) -> bool:
    settings, priors = study.settings, {key.partition("[")[0] for key in study.prior}
    said = (
        {"immune_campus", "r0", "beta_campus"} & priors or settings.vaccination or is_stated(settings, "immune_campus")
    )
    return not said and "r0" in study.infection.unstated


def _unstated_immunity(study: StatedStudy) -> Iterator[str]:
    infection = study.infection
    if fits_immunity(study):
        yield (
            f"The study does not say who is immune to {infection.preset.name}, so that share is fitted. Giving "
            "[vaccination], or immune_share under [campus], would narrow the results."
        )
    elif _leaves_immunity(study) and infection.typical["r0"] > _SELDOM_UNCHECKED:
        yield (
            f"Nobody is immune in this study, and a case of {infection.preset.name} then infects about "
            f"{infection.typical['r0']:g} people. Give [vaccination], or immune_share under [campus], even if it is 0."
        )


def _unknown_test(study: StatedStudy, test: object) -> Iterator[str]:
    preset = study.infection.preset
    if isinstance(test, str) and test not in preset.file.tests:
        yield f'There are no figures for a "{test}" test of {preset.name}, so it is taken to be like any other.'


def _missing_tests(study: StatedStudy) -> Iterator[str]:
    unknown = {group: np.isnan(daily_tests(study, group)).reshape(-1, 7).any(axis=1) for group in study.groups}
    unscreened = [group for group in study.groups if np.isnan(daily_tests(study, group)).all()]
    if len(unscreened) == len(study.groups):
        if study.has_data:
            yield "The data give no tests, so the model has no screening, and cases are found by their symptoms."
        return
    for group in unscreened:
        yield f"The data give no tests for {group}, who are taken not to have been screened."
    weeks = np.any([missing for group, missing in unknown.items() if group not in unscreened], axis=0)
    if (weeks := weeks[: study.observed_weeks]).any():
        yield (
            f"Screening in {list_weeks([study.week_starts[week] for week in np.flatnonzero(weeks)])} is taken to be "
            "like that of the nearest days or weeks, because the tests are missing. Any positives then are not fitted. "
            "Write 0 for a time without screening."
        )


def _unused_dates(study: StatedStudy) -> Iterator[str]:
    data = study.settings.data
    for key, days in (
        ("import_dates", study.campus.import_dates),
        ("unfitted_community", data.unfitted_community),
        ("unfitted_positives", data.unfitted_positives),
    ):
        # Forecasts and plans use the imports that are still to come.
        may_follow = study.origin.until or key == "import_dates"
        outside = [str(day) for day in days if day < study.start or (day > study.end and not may_follow)]
        if outside:
            yield (
                f"{key} lists {', '.join(outside)}, "
                f"outside the study's weeks ({study.start} to {study.end}), to no effect."
            )
