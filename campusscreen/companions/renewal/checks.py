"""What can be judged only once the settings are curves: refusals, and warnings for the reader of a result."""

import math
from collections.abc import Iterator

import numpy as np

from campusscreen.companions.pattern import Context
from campusscreen.companions.renewal.plan import Plan
from campusscreen.companions.renewal.settings import GAMMAS, RenewalSettings
from campusscreen.errors import InputError
from campusscreen.wording import join

_LARGEST_QUIET_TAIL = 0.01
_LARGEST_TAIL = 0.5
_LARGEST_QUIET_STEP_SHARE = 0.06
_LARGEST_QUIET_SAME_STEP_OFFSPRING = 0.1

_READ_BY_GENERATION = {
    **dict.fromkeys(GAMMAS, ("generation_mean_days", "generation_sd_days")),
    "sir": ("infectious_days",),
    "seir": ("latent_days", "infectious_days"),
    "stages": (
        *("latent_days", "presymptomatic_days", "asymptomatic_days", "symptomatic_share"),
        *("presymptomatic_stages", "asymptomatic_stages"),
    ),
}
_READ_BY_STEP = ("blind_days", "reach_days")


def checked_plan(settings: RenewalSettings, context: Context) -> tuple[Plan, list[str]]:
    """Return the plan and its warnings, or refuse one whose result would mean nothing."""
    plan = Plan(settings)
    tail = 1 - float(plan.course.generation(np.array(float(settings.max_age_days))))
    too_late = f"{tail:.1%} of transmission comes after max_age_days ({settings.max_age_days})"
    if tail > _LARGEST_TAIL:
        raise InputError(f"{context.source}: {too_late}. Raise max_age_days, or check the generation time.")
    if plan.outbreak.overcounts:
        raise InputError(
            f"{context.source}: these settings isolate more people than there are, because the model tests "
            "people again while they await a result. Raise specificity, test less often or cut delay_days."
        )
    remarks = [*_on_the_step(plan), *_on_unused(settings)]
    if tail > _LARGEST_QUIET_TAIL:
        remarks.append(f"{too_late}, and is moved to earlier ages. Raise max_age_days.")
    unknown = [
        f"{name} = {getattr(settings, name):g}"
        for name in ("r0", "imports_per_day", "initial_infections")
        if context.study and name not in settings.model_fields_set
    ]
    if unknown:
        remarks.append(f"The paper's values stand in where a study has none: {join(unknown)}. Set your own.")
    return plan, remarks


def _on_the_step(plan: Plan) -> Iterator[str]:
    settings, weights = plan.settings, plan.course.weights
    step = 1 / settings.steps_per_day
    if not math.isclose(step, settings.step_days, rel_tol=1e-3):
        yield f"step_days is {step:.4g} in place of {settings.step_days:g}, so that whole steps fill a day."
    if weights.max() > _LARGEST_QUIET_STEP_SHARE or plan.term.r0 * weights[0] > _LARGEST_QUIET_SAME_STEP_OFFSPRING:
        yield f"A step of {step:.4g} days is coarse for this generation time and r0. Lower step_days."


def _on_unused(settings: RenewalSettings) -> Iterator[str]:
    read = {*_READ_BY_GENERATION.get(str(settings.generation), ()), *(_READ_BY_STEP if settings.step else ())}
    if settings.sensitivity_curve == "infectious":
        read |= {"latent_days", "asymptomatic_days"}
    optional = {*_READ_BY_STEP, *(name for names in _READ_BY_GENERATION.values() for name in names)}
    unused = [
        name
        for name, value in settings
        if name in optional - read and value != RenewalSettings.model_fields[name].default
    ]
    if unused:
        yield f"This generation and sensitivity_curve make no use of {join(unused, 'or')}."
