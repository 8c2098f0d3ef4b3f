"""Warnings that a study's own data and settings give cause for."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from campusscreen.study.design import outbreak_weeks
from campusscreen.study.policy import Policy, dates_outside
from campusscreen.study.priors import weekly_change
from campusscreen.wording import list_weeks

if TYPE_CHECKING:
    from campusscreen.study.study import Study

_LARGE_PART_OF_COMMUNITY = 0.2
_MANY_CASES_BEFORE = 0.015


def warnings_for(study: "Study") -> Iterator[str]:
    yield from _campus_in_community(study)
    yield from _cases_before_the_start(study)
    yield from _missing_tests(study)
    yield from _unused_dates(study)
    yield from _outbreaks(study)
    for name, policy in study.scenarios.items():
        yield from policy_warnings(study, name, policy)


def policy_warnings(study: "Study", name: str, policy: Policy) -> Iterator[str]:
    if missed := dates_outside(policy, study.start, study.weeks):
        yield f'The scenario "{name}" {missed}.'
    asked = policy.participation if isinstance(policy.participation, tuple) else [policy.participation or 0]
    willing = 1 - study.screening.never_tested_share
    if max(asked) > willing + 1e-9:
        yield (
            f'The scenario "{name}" asks for {max(asked):.0%} participation, '
            f"and gets the {willing:.0%} who ever take part."
        )


def _campus_in_community(study: "Study") -> Iterator[str]:
    counts = zip(study.counts.positives, study.counts.community_cases, strict=True)
    both = [(campus, town) for campus, town in counts if campus is not None and town is not None]
    campus, town = sum(pair[0] for pair in both), sum(pair[1] for pair in both)
    if "includes_campus" not in study.community.model_fields_set and campus > _LARGE_PART_OF_COMMUNITY * town > 0:
        yield (
            f"Campus positives are {campus / town:.0%} of the community's cases. If the community's figures count the "
            "campus too, those cases are used twice. Say which with includes_campus = true or false under [community]."
        )


def _cases_before_the_start(study: "Study") -> Iterator[str]:
    for side, section, before in (
        ("campus", study.campus, study.counts.campus_cases_before),
        ("community", study.community, study.counts.community_cases_before),
    ):
        none_immune = section.immune_share == 0 and f"immune_{side}" not in study.prior
        if none_immune and before and before >= _MANY_CASES_BEFORE * section.population:
            yield (
                f"The data show {before:,} {side} cases before {study.start} ({before / section.population:.1%} of its "
                f"people), but nobody starts immune. Set immune_share under [{side}], "
                "allowing for unreported infections."
            )


def _missing_tests(study: "Study") -> Iterator[str]:
    unknown = [day for day, tests in zip(study.week_starts, study.tests, strict=True) if tests is None]
    if 0 < len(unknown) < study.weeks:
        yield (
            f"Screening in {list_weeks(unknown)} is taken to be like that of the nearest weeks, because the tests are "
            "missing. Any positives then are not fitted. Write 0 for a week without screening."
        )


def _outbreaks(study: "Study") -> Iterator[str]:
    change, usual = weekly_change("beta_campus", study), study.model.weekly_change
    if change != usual and study.model.transmission == "varying":
        yield (
            f"Positives leap in {list_weeks(outbreak_weeks(study))}, so campus transmission may change faster than "
            f"usual (weekly_change = {change:g}, not {usual:g}). If people brought those infections back, "
            "give import_dates under [campus]."
        )


def _unused_dates(study: "Study") -> Iterator[str]:
    data = study.settings.data
    for key, days in (
        ("import_dates", study.campus.import_dates),
        ("unfitted_community", data.unfitted_community),
        ("unfitted_positives", data.unfitted_positives),
    ):
        outside = [str(day) for day in days if day < study.start or (day > study.end and not study.origin.until)]
        if outside:
            yield (
                f"{key} lists {', '.join(outside)}, "
                f"outside the study's weeks ({study.start} to {study.end}), to no effect."
            )
