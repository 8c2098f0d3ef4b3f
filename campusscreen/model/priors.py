"""The prior of each fitted parameter, and the value of each other one."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

from campusscreen.diseases.preset import middle
from campusscreen.diseases.priors import LEAST_KEPT, FamilyPrior, StatedPrior
from campusscreen.errors import InputError, suggest
from campusscreen.model.advice import fits_immunity
from campusscreen.model.delays import delay_parameter
from campusscreen.model.movement import process_of
from campusscreen.model.observations import needs_of
from campusscreen.model.parameters import ONLY_WITH_A_PRIOR, Parameter, limit_of, parameters_of
from campusscreen.model.reports import delays_of
from campusscreen.model.sharing import carried_labels
from campusscreen.model.tracks import Observations
from campusscreen.model.vaccines import coverage_of, typical
from campusscreen.study.settings import PLACES, is_stated
from campusscreen.study.stated import StatedStudy
from campusscreen.wording import percent
from inference.marginals import Family, Marginal, Range, Support, Uniform
from inference.priors import Component, Prior
from simulator.hybrid.description import Structure
from simulator.hybrid.quantities import of_group, split_group
from simulator.hybrid.reproduction_number import infectious_days

# What the counts must decide, and what `simulate` must be given.
CORE = ("initial_community", "initial_campus", "beta_community", "beta_campus", "beta_cross", "outside_rate")
# Where the disease has no r0, a first week's rate is centred on this effective reproduction number.
_USUAL_REPRODUCTION, _CAMPUS_SPREAD = 1.2, 0.6
_FIRST_FEW, _FIRST_SPREAD = 5, 1.8
_REASONS = {
    "never_tested_share": " The tests that were taken must be by the rest.",
    "vaccinated_share": " It includes those with two doses.",
}


@dataclass(frozen=True)
class Priors:
    study: StatedStudy
    structure: Structure
    observations: Observations

    @cached_property
    def table(self) -> dict[str, Parameter]:
        return parameters_of(self.study)

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The value of each parameter that has one when it is not fitted."""
        values = {name: value for name in self.table if (value := self._value(name)) is not None}
        if (cases := self.study.campus.index_cases) is not None:
            first, cases = self.structure.groups[0], 0 if self.structure.index_cases else cases
            values |= {"initial_campus": 0, first.initial.factors[0].parameter: cases / first.size}
        return values

    @cached_property
    def keys(self) -> list[str]:
        """The parameters that the model or its fitted counts read, by group where they differ."""
        study, tracks = self.study, [track for track in self.observations.tracks if track.fitted.any()]
        used = {*self.structure.parameters, *needs_of(tracks, self.observations.meaning, study.weeks).parameters}
        used |= {key for key in study.prior if key in self.fixed and not self.table[key].by_group}
        if study.import_dates:
            used.add("imports")
        if study.tracing is None:
            used -= {"reach", "contacts_per_case"} - study.prior.keys()
        stated = {split_group(key)[0] for key in study.prior}
        if "r0" in stated or ("r0" in self.fixed and "beta_campus" not in stated and not self._leaves_r0):
            rates = {key for key in used if split_group(key)[0] == "beta_campus"}
            used = used - rates | ({key.replace("beta_campus", "r0", 1) for key in rates} if self._varying else {"r0"})
        order = {
            of_group(name, group): place
            for place, (name, group) in enumerate(
                itertools.product(self.table, (None, *study.groups, "community", *study.settings.covariates))
            )
        }
        return sorted(used, key=order.__getitem__)

    @cached_property
    def by_r0(self) -> tuple[str, ...]:
        """The rates whose prior is the disease's r0."""
        rates = (key for key in self.keys if split_group(key)[0] == "beta_campus" and self._leaves_r0)
        return tuple(key for key in rates if not {key, "beta_campus"} & self.study.prior.keys())

    def build(self) -> Prior:
        self._refuse_unused()
        components: dict[str, Component] = {}
        for key in self.keys:
            name = split_group(key)[0]
            stated = next((each for each in (key, name) if each in self.study.prior), None)
            prior = self._stated(stated) if stated else self._default(name, key)
            if prior is not None and self.table[name].by_week and self._varying:
                components[key] = process_of(self.study, key, prior)
            elif prior is not None:
                components[key] = prior
        carried, labels = self.study.settings.carried, carried_labels(self.study, components)
        if not (carried and labels):
            return Prior(components)
        components |= {key: Family.like(one) for key in labels if isinstance(one := components[key], Uniform)}
        return Prior(components, joint=replace(carried.joint.of(list(labels.values())), keys=tuple(labels)))

    def allowed_range(self, name: str) -> tuple[float, float]:
        """Return the least and the most that a parameter can be."""
        most, phases = self._limit(name), (*self.structure.course, *self.structure.town_course)
        if shaping := self.structure.if_uncertain(name):
            return 0, shaping.most
        if name == "effect":
            return -most, most
        if name == "vaccinated_share":
            return max(coverage_of(self.study, group).two_doses for group in self.study.groups), most
        # A step must not move more people than a stage holds.
        timed = [(one.stages, one.days) for one in phases if one.days and one.days.factors]
        steps = [stages / days.scale for stages, days in timed if days.factors[0].parameter == name]
        return round(max(steps, default=0) / self.structure.steps_per_day, 12), most

    def imports(self, dates: int) -> Marginal:
        """Return the prior of the infections that are brought back on some dates."""
        if "imports" in self.study.prior:
            return replace(self._stated("imports"), size=dates)
        share, spread = self.table["imports"].usual or (0, 0)
        stated = [count for day in self.study.import_dates if (count := self.study.returns[day])]
        people = self.study.campus.population
        median = min(sum(stated) / len(stated), people / 2) if stated else share * people
        return Range.around(median, spread, self._support("imports"), dates)

    @property
    def _leaves_r0(self) -> bool:
        """Whether the study leaves weekly rates to start from the disease's prior for r0."""
        return self._varying and isinstance(self.study.infection.unstated.get("r0"), StatedPrior)

    @cached_property
    def _delays(self) -> dict[str, float | StatedPrior]:
        return {
            delay_parameter(name): one.mean for name, one in delays_of(self.study, self.observations.settled).items()
        }

    @property
    def _varying(self) -> bool:
        return self.study.model.transmission == "varying"

    def _value(self, name: str) -> float | None:
        study, entry = self.study, self.table[name]
        if name in ONLY_WITH_A_PRIOR:
            return middle(study.prior[name]) if name in study.prior and self._has_use_for(name) else None
        section = getattr(study.settings, PLACES[name][0]) if entry.setting else None
        if section is not None and (value := getattr(section, PLACES[name][1])) is not None:
            return value
        if self._is_noiseless(name):
            return 0
        if name in self._delays:
            return middle(self._delays[name])
        if name in study.infection.typical:
            return study.infection.typical[name]
        return entry.usual[0] if entry.usual and name not in (*CORE, "imports") else None

    def _has_use_for(self, name: str) -> bool:
        study = self.study
        if name.startswith("prophylaxis_"):
            return bool(study.settings.prophylaxis or study.infection.preset.file.defaults.prophylaxis)
        if name in ("effectiveness", "two_dose_effectiveness"):  # which a campaign may be the first to use
            return study.settings.vaccination is not None
        return self._varying if name == "weekly_change" else name in self.structure.parameters

    def _limit(self, name: str) -> float:
        return limit_of(self.study, name, self.table[name])

    def _is_noiseless(self, name: str) -> bool:
        return self.study.model.reporting == "poisson" and self.table[name].unit == "noise" and "wastewater" not in name

    def _default(self, name: str, key: str) -> Marginal | None:
        study, entry, support = self.study, self.table[name], self._support(name)
        figure = {**study.infection.unstated, **self._delays}.get("r0" if key in self.by_r0 else name)
        if name == "immune_campus" and fits_immunity(study):
            return Range.around(1 - _USUAL_REPRODUCTION / study.infection.typical["r0"], 1, support)
        if name == "r0" and self._varying and not isinstance(figure, StatedPrior) and self.fixed.get(name):
            return Range.around(self.fixed[name], 0.01, support)
        if isinstance(figure, StatedPrior):
            return _within(figure, support)
        if figure is not None or is_stated(study.settings, name) or self._is_noiseless(name):
            return None
        if name == "initial_campus" and study.campus.index_cases is not None:
            return None
        if name == "initial_campus" and study.counts.reports.is_line_list:
            # A list begins with its first case, however large the campus.
            return Range.around(min(_FIRST_FEW / study.campus.population, 0.1), _FIRST_SPREAD, support)
        if name in ("beta_campus", "beta_community", "beta_cross"):
            return Range.around(*self._usual_rate(name, split_group(key)[1]), support)
        if name == "imports":
            return self.imports(len(study.import_dates))
        return entry.usual and Range.around(*entry.usual, support)

    def _usual_rate(self, name: str, group: str | None) -> tuple[float, float]:
        """Return a prior that says the same of the reproduction number, whatever the periods and the immunity."""
        fixed, (median, spread) = self.fixed, self.table[name].usual or (0, 0)
        in_town = infectious_days(self.study.infection.town_course, fixed).item()
        if name == "beta_community":
            return _USUAL_REPRODUCTION / in_town / (1 - fixed["immune_community"]), spread
        protection = typical(self.study, coverage_of(self.study, group or next(iter(self.study.groups))).protection)
        susceptible = max((1 - fixed["immune_campus"]) * (1 - protection), 0.02)
        if name == "beta_cross":
            return median * 7 / in_town / susceptible, spread
        days = max(infectious_days(self.structure.course, fixed, fixed["noncompliance"]).item(), 0.1)
        return _USUAL_REPRODUCTION / days / susceptible, _CAMPUS_SPREAD

    def _support(self, name: str) -> Support:
        least, most = self.allowed_range(name)
        if (unit := self.table[name].unit) in ("noise", "people", "effect"):
            return Support(least, most, most)
        return Support(least, 1 if unit == "share" else math.inf, most)

    def _stated(self, key: str) -> Marginal:
        study, name = self.study, split_group(key)[0]
        stated, (least, most), place = study.prior[key], self.allowed_range(name), f"{study.source}, [prior] {key}"
        if self._is_noiseless(name):
            raise InputError(
                f'{place}: Poisson counts have no dispersion. Set reporting = "negative-binomial", or drop it.'
            )
        size = len(study.import_dates) if name == "imports" else 1
        expected = f"{place}: expected values from {least:g} to {most:g}"
        reason = _REASONS.get(name, " Shorter periods need a shorter step_days." if stated.low < least > 0 else "")
        if isinstance(stated, FamilyPrior):
            found = stated.within(self._support(name), size)
            kept = max(found.mass, 0) / stated.within(Support(-math.inf)).mass
            # Nobody expects a cut that comes from the time step, so that may take no more than a tail.
            if kept < LEAST_KEPT or not least < middle(stated) <= most or stated.low < least > 0:
                raise InputError(f"{expected}, and only {percent(kept)} of this prior lies there.{reason}")
            return found
        if stated.low < least or stated.high > most:
            raise InputError(f"{expected}, found {stated.low:g} to {stated.high:g}.{reason}")
        if stated.median is None:
            return Uniform(stated.low, stated.high, natural_ceiling=self._limit(name), size=size)
        if stated.low == least or stated.high == most:
            raise InputError(
                f"{place}: a 95% range leaves room on both sides, so it must lie strictly between {least:g} and "
                f"{most:g}. Narrow it, or write [{stated.low:g}, {stated.high:g}] for a uniform prior."
            )
        return Range(stated.median, stated.low, stated.high, self._support(name), size)

    def _refuse_unused(self) -> None:
        known = {*self.keys, *(split_group(key)[0] for key in self.keys)}
        for key in self.study.prior.keys() - known:
            place = f"{self.study.source}, [prior] {key}"
            if key == "imports" and self.study.returns:
                continue
            if key == "imports":
                raise InputError(
                    f"{place}: nobody brings infections back. Give import_dates under [campus], or drop it."
                )
            if key in self.table:
                raise InputError(f"{place}: this study's model has no use for it. Drop it, or add what it belongs to.")
            if key in (*PLACES, "two_doses", "contact_cut"):
                raise InputError(f"{place}: this setting takes no prior. State it, and refit with other values.")
            raise InputError(f"{place}: no such quantity. {suggest(key, dict.fromkeys([*self.keys, *self.table]))}")


def _within(stated: StatedPrior, support: Support) -> Marginal:
    """Return a disease's prior, cut off where the time step leaves no room for it."""
    if isinstance(stated, FamilyPrior):
        return stated.within(support)
    low = stated.low if stated.low > support.floor else 1.05 * support.floor
    if stated.median is None:
        return Uniform(low, max(stated.high, 1.05 * low), natural_ceiling=support.most)
    median = stated.median if low == stated.low else max(stated.median, 1.05 * low)
    return Range(median, low, stated.high if low == stated.low else max(stated.high, 1.05 * median), support)
