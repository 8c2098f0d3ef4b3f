"""A study and a policy in the terms that the companion models know."""

from campusscreen.errors import InputError
from campusscreen.model.parameters import PAPERS_PARAMETERS
from campusscreen.model.study import Study
from campusscreen.study.policy import Policy
from campusscreen.study.sections import Community
from campusscreen.wording import join

_NO_TOWN = {"detection": Community.model_fields["detection"].default, "immune_community": 0.0}


def papers_values(study: Study) -> dict[str, float]:
    """Return the values of the paper's parameters, for those that have one without a fit."""
    fixed = study.specification.fixed
    return _NO_TOWN | {name: fixed[name] for name in PAPERS_PARAMETERS if name in fixed}


def for_whole_campus(policy: Policy, study: Study | None) -> tuple[Policy, list[str]]:
    """Return the policy with one participation for all groups, and warnings for what a companion leaves out."""
    if isinstance(policy.participation, dict):
        if study is None:
            raise InputError("policy, participation: shares by group need a study that has those groups.")
        weeks = study.programme_under(policy.model_copy(update={"start": None, "stop": None}), "policy").days[::7]
        policy = policy.model_copy(update={"participation": tuple(week.participation for week in weeks)})
    unused = [
        f"the policy's {name}"
        for name in ("test", "tracing", "prophylaxis", "vaccination", "trigger", "covariates")
        if getattr(policy, name)
    ]
    if study:
        stated = {
            "groups": study.campus.groups,
            "tracing": study.settings.tracing,
            "vaccination": study.settings.vaccination,
            "people away": any(entry.present is not None for entry in study.settings.calendar),
            "waning": study.disease.waning_days,
        }
        unused += [f"the study's {name}" for name, value in stated.items() if value]
    return policy, [f"This model cannot use {join(unused, 'or')}."] if unused else []
