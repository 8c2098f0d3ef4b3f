"""The settings that a study and a policy imply."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from campusscreen import limits
from campusscreen.companions.continuous.settings import PROGRAMME, Settings
from campusscreen.companions.shared_values import papers_values
from campusscreen.model.advice import policy_warnings
from campusscreen.model.policies import apply_policy
from campusscreen.model.study import Study
from campusscreen.study.policy import Policy
from campusscreen.wording import join
from simulator.hybrid.programme import Measures, Programme

_COUNTED_WEEKS_PER_WINDOW = 3
_MOST_WINDOWS = 12
# Recovery must compete with symptoms here, so some infections have to end without them.
_MOST_SYMPTOMATIC = 0.9


def from_study(study: Study | None, policy: Policy) -> tuple[dict[str, Any], list[str]]:
    """Return settings whose transmission and initial prevalence are left to be fitted, and warnings."""
    if study is None:
        return _policy_alone(policy), _unused(policy.stated())
    values = papers_values(study)
    implied = {**campus_of(study, values), **programme_of(study, policy, values)}
    stated = {
        **dict(study.screening),
        "import_dates": study.import_dates,
        "short_periods": min(study.disease.latent_days, study.disease.community_infectious_days) < 1,
        "all_symptomatic": study.disease.symptomatic_share > _MOST_SYMPTOMATIC,
        **policy.stated(),
    }
    remarks = [*policy_warnings(study, {"programme": policy}), *_unused(stated)]
    if not has_counts(study, "community_cases"):
        implied |= {"coupling": 0, "r0_community": 0, "initial_community": 0}
        remarks.append(
            "The study has no community cases, so the city is left out unless you set coupling, r0_community "
            "and initial_community. Without infections from outside, screening looks better than it is."
        )
    return implied, remarks


def has_counts(study: Study, series: str) -> bool:
    return any(count is not None for count in study.fitted_counts[series])


def campus_of(study: Study, values: Mapping[str, float]) -> dict[str, Any]:
    """Return the populations and the disease. `values` are the hybrid model's, by its names."""
    share = values["symptomatic_share"]
    mixing_days = share * values["presymptomatic_days"] + (1 - share) * values["asymptomatic_days"]
    share = min(share, _MOST_SYMPTOMATIC)
    return {
        "start": study.start,
        "days": 7 * study.weeks,
        "campus_population": study.campus.population,
        "community_population": int(study.structure.community) or study.campus.population,
        **{name: values[name] for name in ("immune_campus", "immune_community", "detection")},
        **{name: max(values[name], 1) for name in ("latent_days", "community_infectious_days")},
        "symptomatic_share": share,
        # Chosen so that an untested infectious person mixes for as long as in the hybrid model.
        "recovery_days": min(max(mixing_days, 1) / (1 - share), limits.MAX_PERIOD_DAYS),
        "exposed_per_infectious": min(values["latent_days"] / values["asymptomatic_days"], limits.MAX_RATE),
        "change_days": _change_days(study),
        **dict.fromkeys(("r0", "r0_community", "initial_campus", "initial_community"), "fit"),
    }


def programme_of(study: Study, policy: Policy, values: Mapping[str, float]) -> dict[str, Any]:
    """Return the study's programme under a policy, by week or, where a date cuts a week, by day."""

    def settings_on(day: Measures) -> tuple[float, ...]:
        return (
            min(day.participation, 1 - study.screening.never_tested_share),
            day.rounds,
            (values["sensitivity"] if day.sensitivity is None else day.sensitivity) * day.sensitivity_kept,
            values["specificity"] if day.specificity is None else day.specificity,
            1 - day.contacts_kept,
        )

    days = study.programme_under(policy, "Policy").days
    columns = zip(*map(settings_on, days), strict=True)
    return {
        **{name: _shortest(column) for name, column in zip(PROGRAMME, columns, strict=True)},
        **_isolation(study.screening.isolation_days if policy.isolation_days is None else policy.isolation_days),
        "screening_start": 0,
        "screening_stop": len(days),
    }


def _shortest(daily: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(daily)) == 1:
        return daily[:1]
    return daily[::7] if all(value == daily[day - day % 7] for day, value in enumerate(daily)) else daily


def _isolation(days: float | None) -> dict[str, float]:
    return {"isolation_days": Settings().isolation_days if days is None else max(days, 1)}


def _change_days(study: Study) -> tuple[int, ...]:
    """Share the weeks with campus counts equally among the windows."""
    if study.model.transmission == "constant":
        return ()
    counted = [week for week, count in enumerate(study.fitted_counts["positives"]) if count is not None]
    windows = min(len(counted) // _COUNTED_WEEKS_PER_WINDOW, _MOST_WINDOWS)
    return tuple(7 * counted[window * len(counted) // windows] for window in range(1, windows))


def _policy_alone(policy: Policy) -> dict[str, Any]:
    names = {**{name: name for name in PROGRAMME}, "start": "screening_start", "stop": "screening_stop"}
    implied = {names[name]: value for name, value in policy.stated().items() if name in names}
    if policy.pool_size > 1:
        pooling = Policy(pool_size=policy.pool_size, pool_loss=policy.pool_loss)
        kept = apply_policy(pooling, Programme((Measures(),)), date.min, "Policy").days[0].sensitivity_kept
        implied["sensitivity"] = kept * np.array(implied.get("sensitivity", Settings().sensitivity), ndmin=1)
    return implied | _isolation(policy.isolation_days)


def _unused(stated: Mapping[str, Any]) -> list[str]:
    def differs(name: str, usual: float) -> bool:
        return bool(np.any(np.array(stated.get(name, usual)) != usual))

    ignored = {
        "delay_days (a result always takes a day)": differs("delay_days", 1),
        "noncompliance (everyone isolates when told)": differs("noncompliance", 0),
        "isolation_days for true positives (they isolate until recovery)": stated.get("isolation_days") is not None,
        "never_tested_share (volunteers are a fresh sample each day)": differs("never_tested_share", 0),
        "pool_size beyond its loss of sensitivity": differs("pool_size", 1),
        "arrival_test": stated.get("arrival_test"),
        "import_dates": stated.get("import_dates"),
        "periods under a day (it takes one day)": stated.get("short_periods"),
        f"a symptomatic_share above {_MOST_SYMPTOMATIC} (it takes that)": stated.get("all_symptomatic"),
    }
    found = [what for what, applies in ignored.items() if applies]
    return [f"The continuous model cannot use {join(found, 'or')}."] if found else []
