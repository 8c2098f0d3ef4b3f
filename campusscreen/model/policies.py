"""A programme as a policy changes it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from itertools import chain
from typing import Any

import numpy as np

from campusscreen.diseases.catalogue import USUAL, bundled
from campusscreen.diseases.preset import middles
from campusscreen.errors import InputError
from campusscreen.model.covariates import Standardised, changed_value, check_covariates, standardised
from campusscreen.model.rules import another_test, restated
from campusscreen.model.screening import prophylaxis_of, tracing_rule
from campusscreen.model.vaccines import Coverage, after_campaign, coverage_of
from campusscreen.study import sections
from campusscreen.study.policy import Policy
from campusscreen.study.stated import StatedStudy
from simulator.hybrid.description import Phase
from simulator.hybrid.programme import Measures, Programme, Tracing

_SAME_NAME = ("delay_days", "sensitivity", "specificity", "noncompliance")


def first_and_stop(policy: Policy, first_date: date, days: int) -> tuple[int, int]:
    """Return the policy's first day and the day after its last, within a programme of these days."""
    first = min(max((policy.start - first_date).days, 0), days) if policy.start else 0
    stop = min(max((policy.stop - first_date).days, first), days) if policy.stop else days
    return first, stop


def apply_policy(
    policy: Policy,
    base: Programme,
    first_date: date,
    place: str,
    study: StatedStudy | None = None,
    course: tuple[Phase, ...] = (),
) -> Programme:
    """Return `base`, whose day 0 is `first_date`, as the policy changes it. `place` names it in errors.

    A trigger is taken to be on throughout. Without a study and the `course` that is run, the campus has no groups,
    imports or vaccine.
    """
    if study:
        check_covariates(study, policy, place)
    first, stop = first_and_stop(policy, first_date, len(base.days))
    changes = _Changes(policy, study, course, base.weeks, range(first // 7, -(-stop // 7)), place)
    imports = [(day - study.start).days for day in study.returns] if study else []
    due = (day for day in (first, *imports) if day >= first and policy.arrival_test)
    arrivals = {first_open_day(base, day) for day in due}
    on = cache(changes.on)  # most days are like the rest of their week
    changed = [on(base.days[day], day // 7, day in arrivals) for day in range(first, stop)]
    if changed and policy.vaccination:
        changed[0] = changed[0]._replace(**changes.campaign)
    stopped = [day._replace(participation=0, by_group=(), test_everyone=False) for day in base.days[stop:]]
    return Programme((*base.days[:first], *changed, *stopped))


def first_open_day(programme: Programme, since: int) -> int | None:
    """Return the first day that is no break, when a test of everyone can be held."""
    return next((day for day in range(since, len(programme.days)) if not programme.days[day].is_break), None)


@dataclass(frozen=True)
class _Changes:
    policy: Policy
    study: StatedStudy | None
    course: tuple[Phase, ...]
    weeks: int
    in_force: range
    place: str

    def on(self, before: Measures, week: int, arrival: bool) -> Measures:
        policy, changes = self.policy, {**self._test, **self._turnout(before, week)}
        for name in _SAME_NAME:
            if (value := self._in_week(name, getattr(policy, name), week)) is not None:
                changes[name] = value
        if (cut := self._in_week("contact_cut", policy.contact_cut, week)) is not None:
            changes["contacts_kept"] = before.contacts_kept * (1 - cut)
            cancelled = self._in_week("classes_cancelled", policy.classes_cancelled, week)
            changes["classes_cancelled"] = 0 if before.is_break else cut if cancelled is None else cancelled
        if policy.isolation_days is not None:
            changes["isolation_days"] = policy.isolation_days
        if policy.covariates and self.study:
            changes["covariate_changes"] = self._covariate_changes(before, week)
        if policy.tracing or policy.vaccination or policy.prophylaxis:
            changes["tracing"] = self._tracing
        after = restated(before, **changes, test_everyone=arrival or before.test_everyone)
        if policy.pool_size == 1:
            return after
        return after._replace(
            pool_size=policy.pool_size,
            sensitivity_kept=after.sensitivity_kept * (1 - policy.pool_loss) ** math.log2(policy.pool_size),
            delay_days=after.delay_days + policy.pool_delay_days,
        )

    @cached_property
    def campaign(self) -> dict[str, Any]:
        before = [coverage_of(self.study, name) if self.study else Coverage() for name in self._groups]
        groups = list(zip(before, self._coverage, self._groups.values(), strict=True))
        given = tuple(people * (new.share + new.two_doses - old.share - old.two_doses) for old, new, people in groups)
        if any(one.doses for one in self._coverage):
            return {"doses": tuple(one.doses for one in self._coverage), "doses_given": given}
        return {
            "immunised": tuple((new.immune - old.immune, old.immune) for old, new, _ in groups),
            "doses_given": given,
        }

    @cached_property
    def _groups(self) -> Mapping[str, int]:
        return self.study.groups if self.study else {sections.ALL: 1}

    def _turnout(self, before: Measures, week: int) -> dict[str, Any]:
        asked, rounds = self.policy.participation, self._in_week("rounds_per_week", self.policy.rounds_per_week, week)
        by_name = self._by_group("participation", asked)
        earlier = [before.testing_of(index) for index in range(len(self._groups))]
        shares = [self._in_week("participation", by_name.get(name), week) for name in self._groups]
        testing = [
            (own[0] if share is None else share, rounds or own[1]) for own, share in zip(earlier, shares, strict=True)
        ]
        if before.is_break:
            testing = [min(own, new, key=math.prod) for own, new in zip(earlier, testing, strict=True)]
        if all(map(math.isclose, chain(*testing), chain(*earlier))):
            return {}
        most, tests = max(rounds for _, rounds in testing), np.prod(testing, axis=1)
        overall = np.average(tests, weights=list(self._groups.values())) / most if len(testing) > 1 else testing[0][0]
        by_group = tuple(testing) if len(set(testing)) > 1 else ()
        return {
            "participation": float(overall),
            "rounds": most,
            "by_group": by_group,
            "counted": False,
            "in_turn": False,
        }

    @cached_property
    def _test(self) -> dict[str, Any]:
        if (test := self.policy.test) is None:
            return {}
        if self.study:
            return another_test(self.study, self.course, test)
        named = bundled(USUAL).file.tests.get(test, {})  # type: ignore[arg-type]
        return {name: value for name, value in middles(named).items() if name == "sensitivity"}

    def _covariate_changes(self, before: Measures, week: int) -> tuple[float, ...]:
        found = []
        for (name, own), score in zip(self._covariates.items(), before.covariates, strict=True):
            change = self._in_week(f"covariates, {name}", (self.policy.covariates or {}).get(name), week)
            value = own.mean + score * own.sd
            found.append(0 if change is None else (changed_value(change, value) - value) / own.sd)
        return tuple(found)

    @cached_property
    def _covariates(self) -> dict[str, Standardised]:
        return standardised(self.study) if self.study else {}

    @cached_property
    def _tracing(self) -> Tracing | None:
        own, changes = self.study.tracing if self.study else None, self.policy.tracing
        priors = set(self.study.prior if self.study else ())
        dose = prophylaxis_of(self.study, f"{self.place}, prophylaxis", self.policy.prophylaxis) if self.study else None
        if changes is None and (own or not dose):
            return tracing_rule(own, self._coverage, dose, priors)
        # Prophylaxis alone finds contacts as tracing would, and excludes nobody.
        changes = changes or sections.Tracing(quarantine_days=0)
        usual = self.study.infection.preset.file.defaults.model_dump() if self.study else {}
        own = own or sections.Tracing(**{name: usual[name] for name in usual.keys() & sections.Tracing.model_fields})
        stated = changes.model_dump(exclude_unset=True)
        priors -= {"tracing_delay_days" if name == "delay_days" else name for name in stated}
        rule = tracing_rule(own.model_copy(update=stated), self._coverage, dose, priors)
        return rule and rule._replace(reach=changes.reach, contacts_per_case=changes.contacts_per_case)

    @cached_property
    def _coverage(self) -> list[Coverage]:
        """Each group's, after any campaign."""
        study, campaign, place = self.study, self.policy.vaccination, f"{self.place}, vaccination"
        if study is None:
            return [Coverage()]
        return [
            after_campaign(study, campaign, name, place) if campaign else coverage_of(study, name)
            for name in self._groups
        ]

    def _by_group(self, setting: str, value: Any) -> Mapping[str, Any]:
        if not isinstance(value, Mapping):
            return dict.fromkeys(self._groups, value)
        groups = self.study.campus.groups if self.study else {}
        sections.refuse_other_groups(value, groups, f"{self.place}, {setting}", "value")
        return value

    def _in_week(self, name: str, value: Any, week: int) -> float | None:
        if not isinstance(value, tuple):
            return value
        if len(value) in (self.weeks, len(self.in_force)):
            return value[week if len(value) == self.weeks else week - self.in_force.start]
        shorter = len(self.in_force) < self.weeks
        in_force = f", or {len(self.in_force)} for the weeks in which it is in force" if shorter else ""
        raise InputError(
            f"{self.place}, {name}: found {len(value)} weekly values. "
            f"Give one, or {self.weeks} for every week{in_force}."
        )
