"""The other assumptions that are tried, and what their results add up to."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from campusscreen.diseases.catalogue import PAPER, bundled
from campusscreen.errors import InputError
from campusscreen.model.priors import CORE
from campusscreen.model.problem import problem_to_fit
from campusscreen.model.study import Study
from campusscreen.study.disease import OF_THE_PHASES
from campusscreen.study.settings import as_written
from campusscreen.wording import about, count_of
from inference.marginals import Support
from simulator.hybrid.quantities import split_group

AS_STUDIED = "as in the study"
# How far each share is moved on the logit scale, down and up.
_SHIFTS = {"sensitivity": 1.0, "symptomatic_share": 0.7, "detection": 0.7}
_ADDED = 0.2
_CROSS_PRIORS = {
    "low": {"median": 0.01, "low": 0.002, "high": 0.05},
    "high": {"median": 0.2, "low": 0.1, "high": 0.4},
}
WITHOUT = "without"
# Each mechanism beyond the paper's model, and the setting that takes it out.
_MECHANISMS = {
    "positive_tail_days": ("positives after infectiousness", 0),
    "early_share": ("early infectiousness", 0.5),
    "asymptomatic_infectiousness": ("less spread by those with no symptoms", 1),
    "seeks_test_share": ("untested people with symptoms", 1),
    "unevenness": ("uneven mixing", 0),
    "never_tested_exposure": ("more exposed non-participants", 1),
    "superspreading": ("superspreading", 0),
    "exempt_days": ("exemption of known cases", 0),
    "tracing": ("tracing", None),
}
FORM = "model"
DEFAULT_FORM, PAPERS_FORM = "default", "of the paper"
# What belongs to a form of model, and says nothing of the campus.
_OF_THE_FORM = ("transmission", "course", "movement", "reporting", "step_days", "stages", "rounding", "engine")
_DEGREES = ((0.25, "little"), (0.5, "moderately"), (np.inf, "heavily"))


class Alternative(NamedTuple):
    assumption: str
    value: str
    study: Study


def usual_alternatives(study: Study) -> list[Alternative]:
    """Return the study under each of the usual other assumptions that its data allow."""
    values = {**study.specification.fixed, "never_tested_share": study.screening.never_tested_share}
    for name, stated in study.prior.items():
        values[name] = stated.median or (stated.low + stated.high) / 2
    changes = []
    for name, shift in _SHIFTS.items():
        if name in values:
            centre = Support(0, 1).to_line(min(max(values[name], 0.02), 0.98))
            changes += [
                (name, round(value, 2))
                for value in Support(0, 1).from_line(centre + np.array([-shift, shift])).tolist()
            ]
    for name in ("noncompliance", "never_tested_share"):
        changes += [(name, value) for value in (0, round(values[name] + _ADDED, 2)) if value != values[name]]
    wanted: list[tuple[str, str, dict[str, Any]]] = [(name, f"{value:g}", {name: value}) for name, value in changes]
    for prior in _CROSS_PRIORS.values() if study.community else ():
        wanted.append(
            ("prior of beta_cross", f"{prior['low']:g} to {prior['high']:g}", {"prior": {"beta_cross": prior}})
        )
    in_use = {*study.structure.parameters, *(name for name in ("exempt_days", "tracing") if _is_in_force(study, name))}
    wanted += [(WITHOUT, words, {name: off}) for name, (words, off) in _MECHANISMS.items() if name in in_use]
    found = other_form(study)
    for assumption, value, change in wanted:
        try:
            found.append(Alternative(assumption, value, study.replace(**change)))
        except InputError:
            continue  # such as more people never tested than the tests leave
    return found


def other_form(study: Study) -> list[Alternative]:
    """Return a study of the default model on the paper's natural history, and any other under the default model.

    What a study states of its campus stays. What merely repeats the paper's model goes.
    """
    changes: dict[str, Any]
    paper = bundled(PAPER).figures
    if study.model.course == "detailed" and study.model.transmission == "varying":
        if not {*paper} <= {*study.infection.preset.figures}:
            return []  # the paper's phases say nothing of a disease that has others
        beyond = (*(name for name in OF_THE_PHASES if name not in paper), *study.disease.parameters)
        words, changes = PAPERS_FORM, {**dict.fromkeys(beyond), "course": "paper"}
        # The paper's many stages would not fit into a preset's short periods.
        changes |= {"stages": study.disease.stages.model_dump(exclude_none=True), "step_days": study.model.step_days}
    else:
        written = as_written(study.settings)
        stated = {
            name: value
            for table in ("disease", "screening", "community")
            for name, value in written.get(table, {}).items()
        }
        repeated = {**paper, "preset": PAPER}
        papers = [name for name, value in stated.items() if name not in study.prior and value == repeated.get(name)]
        words, changes = DEFAULT_FORM, dict.fromkeys((*_OF_THE_FORM, *papers))
        if rates := [key for key in study.prior if split_group(key)[0] in CORE]:
            changes["prior"] = dict.fromkeys(rates)
    try:
        other = study.replace(**changes, carried=None)  # which was learnt under this form
        problem_to_fit(other)
    except InputError:
        return []
    return [Alternative(FORM, words, other)]


def _is_in_force(study: Study, name: str) -> bool:
    return bool(study.settings.tracing if name == "tracing" else study.screening.exempt_days)


def chosen_alternatives(study: Study, vary: Mapping[str, Any]) -> list[Alternative]:
    """Return the study under each value of each setting."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError('vary: expected values by setting, such as {"sensitivity": [0.6, 0.9]}.')
    return [
        Alternative(name, _spelt(value), study.replace(**{name: value}))
        for name, values in vary.items()
        for value in (values if isinstance(values, list | tuple) else [values])
    ]


def _spelt(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} {_spelt(item)}" for name, item in value.items())
    return f"{value:g}" if isinstance(value, float) else str(value)


def dependence(table: pd.DataFrame) -> tuple[str, str]:
    """Return in a word, and in sentences, how much `averted` moves between a table's rows."""
    base, rest = table["averted"].iloc[0], table.iloc[1:]
    # The default model is the more flexible, so a failure to fit it is no reason to trust the study's own.
    usable = rest["trustworthy"] | (rest.index == (FORM, DEFAULT_FORM))
    others = rest["averted"][usable] if usable.any() else rest["averted"]
    farthest = (others - base).abs().idxmax()
    change = abs(others[farthest] - base)
    degree = next(word for most, word in _DEGREES if change <= most * max(abs(base), 1))
    left_out = len(table) - 1 - len(others)
    cause = in_words(*farthest)
    sentences = (
        f"Under other assumptions, one at a time, the infections averted run from {about(min(others.min(), base))} to "
        f"{about(max(others.max(), base))}. They move most {cause}."
    )
    if left_out:
        failed = count_of(left_out, "refit")
        sentences += f" That leaves out {failed} that failed the checks, and may understate it."
    return degree, sentences


def in_words(assumption: str, value: str) -> str:
    if assumption == FORM:
        return "under the default model" if value == DEFAULT_FORM else "under the paper's natural history"
    return f"{assumption} {value}" if assumption == WITHOUT else f"with {assumption.replace('_', ' ')} at {value}"
