"""The dormitory settings that a study and a policy imply."""

import math
from collections.abc import Sequence
from datetime import date
from statistics import fmean
from typing import Any

from campusscreen.companions.dormitory.settings import MAX_STUDENTS, PAPER_DAYS, Settings
from campusscreen.limits import MAX_DELAY_DAYS, MAX_ISOLATION_DAYS
from campusscreen.study.advice import policy_warnings
from campusscreen.study.design import programme_under
from campusscreen.study.policy import Policy, apply_policy
from campusscreen.study.study import Study
from simulator.hybrid.model import Measures, Programme


def from_study(study: Study | None, policy: Policy) -> tuple[dict[str, Any], list[str]]:
    if study is None:
        settings: dict[str, Any] = {}
        remarks = ["The policy's dates are not used without a study."] if policy.start or policy.stop else []
        days = _programme_alone(policy).days
    else:
        settings, remarks = _campus_and_disease(study)
        remarks += policy_warnings(study, "programme", policy)
        days = programme_under(study, policy, "policy").days
    if len({days[0]._replace(test_everyone=False), *days[1:]}) > 1:
        remarks.append(
            "The programme changes over time. The dormitory model uses its average throughout, "
            "and an arrival test only on the first day."
        )
    if policy.pool_size > 1:
        remarks.append("Pooling lowers the sensitivity and lengthens the delay here, but assays are not counted.")
    return settings | _average(days, settings), remarks


def _programme_alone(policy: Policy) -> Programme:
    """Return the policy on a campus without screening. Rounds that name no participation are for everyone."""
    weeks = max((len(value) for _, value in policy if isinstance(value, tuple)), default=PAPER_DAYS // 7)
    base = Programme.from_weeks([Measures(participation=float(policy.rounds_per_week is not None))] * weeks)
    return apply_policy(policy.model_copy(update={"start": None, "stop": None}), base, date.min, (), "policy")


def _campus_and_disease(study: Study) -> tuple[dict[str, Any], list[str]]:
    disease, screening, students = study.disease, study.screening, min(study.campus.population, MAX_STUDENTS)
    lead = disease.presymptomatic_days
    longest = max(disease.asymptomatic_days, lead + disease.symptomatic_days)
    settings = {
        "campus_population": students,
        "days": 7 * study.weeks,
        "immune_campus": study.campus.immune_share,
        "incubation_days": disease.latent_days + lead,
        # The study's incubation is an exponential latent period and then an Erlang one.
        "incubation_sd_days": math.sqrt(disease.latent_days**2 + lead**2 / disease.stages.presymptomatic),
        **dict.fromkeys(("lead_least_days", "lead_mode_days", "lead_most_days"), lead),
        "symptomatic_share": disease.symptomatic_share,
        "asymptomatic_days": disease.asymptomatic_days,
        "isolation_days": min(longest, MAX_ISOLATION_DAYS),
        **screening.model_dump(include={"sensitivity", "specificity", "noncompliance", "never_tested_share"}),
    }
    remarks = [
        f"Unless you give buildings or campus_population, {students:,} people live in copies of the paper's "
        f"residences: {'everyone in the study' if students == study.campus.population else 'the limit'}.",
        "The dormitory model does not use the study's community, counts, priors, import dates or cohort "
        "days, and cases leave as soon as they have symptoms. Set initial_cases or imports_per_day yourself.",
    ]
    return settings, remarks


def _average(days: Sequence[Measures], known: dict[str, Any]) -> dict[str, Any]:
    """Return one steady programme with as many tests. What concerns a test is averaged over the tests."""
    tests = [day.participation * day.rounds for day in days]
    weights = tests if any(tests) else None

    def per_test(name: str) -> float:
        usual = known.get(name, Settings.model_fields[name].default)
        return fmean([usual if getattr(day, name) is None else getattr(day, name) for day in days], weights)

    rounds = fmean(day.rounds for day in days)
    return {
        "rounds_per_week": rounds if any(tests) else 0,
        "participation": min(fmean(tests) / rounds, 1) if any(tests) else 1,
        "sensitivity": min(per_test("sensitivity") * fmean([day.sensitivity_kept for day in days], weights), 1),
        "specificity": min(per_test("specificity"), 1),
        "noncompliance": min(per_test("noncompliance"), 1),
        "delay_days": min(per_test("delay_days"), MAX_DELAY_DAYS),
        "isolation_days": min(per_test("isolation_days"), MAX_ISOLATION_DAYS),
        "contact_cut": 1 - fmean(day.contacts_kept for day in days),
        "arrival_test": days[0].test_everyone,
    }
