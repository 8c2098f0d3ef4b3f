"""The dormitory settings that a study and a policy imply."""

import math
from typing import Any

from campusscreen.companions.dormitory.settings import MAX_STUDENTS, Settings
from campusscreen.companions.steady import programme_without_study, steady_settings
from campusscreen.limits import MAX_ISOLATION_DAYS
from campusscreen.model.advice import policy_warnings
from campusscreen.model.study import Study
from campusscreen.study.policy import Policy
from simulator.hybrid.programme import Measures


def from_study(study: Study | None, policy: Policy) -> tuple[dict[str, Any], list[str]]:
    if study is None:
        settings: dict[str, Any] = {}
        remarks = ["The policy's dates are not used without a study."] if policy.start or policy.stop else []
        # The paper's campus has no screening. Rounds that name no participation are for everyone.
        programme = programme_without_study(policy, Measures(participation=float(policy.rounds_per_week is not None)))
    else:
        settings, remarks = _campus_and_disease(study)
        remarks += policy_warnings(study, {"programme": policy})
        programme = study.programme_under(policy, "policy")
    days = programme.days
    if len({days[0]._replace(test_everyone=False), *days[1:]}) > 1:
        remarks.append(
            "The programme changes over time. The dormitory model uses its average throughout, "
            "and an arrival test only on the first day."
        )
    if policy.pool_size > 1:
        remarks.append("Pooling lowers the sensitivity and lengthens the delay here, but assays are not counted.")
    steady = steady_settings(programme, dict(Settings.model_construct()) | settings)
    if not steady["participation"]:
        steady |= {"rounds_per_week": 0, "participation": 1}
    return settings | steady | {"arrival_test": days[0].test_everyone}, remarks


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
        "incubation_sd_days": math.sqrt(disease.latent_days**2 + lead**2 / (disease.stages.presymptomatic or 1)),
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
