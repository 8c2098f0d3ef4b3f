"""Turn the tables of a disease file into a `Preset`, or name the first thing that cannot be."""

import graphlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from campusscreen import limits
from campusscreen.diseases.formulas import read_formula
from campusscreen.diseases.preset import RECOVERED, Figures, Period, Preset, Unit, Way, ends, middle, middles
from campusscreen.diseases.priors import FamilyPrior, StatedPrior
from campusscreen.diseases.schema import CampusPhase, CommunityPhase, DiseaseFile, SeriesTable
from campusscreen.errors import InputError, suggest
from campusscreen.schema import show
from campusscreen.wording import join
from simulator.hybrid.description import MOST_COUNTED, Measure
from simulator.hybrid.quantities import ONE, Quantity, parameter

# What a file may set without using it in a phase, with the most that each can be.
OF_THE_MODEL = {
    **dict.fromkeys(("outside_rate", "sensitivity", "specificity", "seeks_test_share", "noncompliance"), 1),
    **dict.fromkeys(("detection", "reach"), 1),
    **dict.fromkeys(("r0", "superspreading", "unevenness", "never_tested_exposure"), limits.MAX_RATE),
    "contacts_per_case": limits.MAX_CONTACTS,
    "waning_days": limits.MAX_WANING_DAYS,
}
# Whatever the disease, unless its file knows better. `docs/diseases.md` has the sources.
_TAKEN_FOR_GRANTED = {
    name: StatedPrior(median=median, low=low, high=high)
    for name, (median, low, high) in {
        "outside_rate": (7e-5, 7e-6, 7e-4),
        "sensitivity": (0.76, 0.5, 0.92),
        "seeks_test_share": (0.55, 0.18, 0.9),
        "noncompliance": (0.15, 0.04, 0.45),
        "detection": (0.3, 0.1, 0.6),
        "never_tested_exposure": (1.3, 0.75, 2.3),
    }.items()
}
_MOST = {"share": 1, "days": limits.MAX_PERIOD_DAYS, "factor": limits.MAX_RATE}
_REST = "rest"
_LEEWAY = 1e-3
_LEAST_PEAK = 0.5


def checked(file: DiseaseFile, label: str) -> Preset:
    return _Checker(file, label).preset()


def most_of(name: str, unit: str) -> float:
    return OF_THE_MODEL.get(name) or _MOST[unit]


class _Checker:
    def __init__(self, file: DiseaseFile, label: str) -> None:
        self.file, self.label = file, label
        self.figures: dict[str, float | StatedPrior] = {**_TAKEN_FOR_GRANTED, **file.parameters}
        self.units: dict[str, Unit] = {}

    def preset(self) -> Preset:
        file = self.file
        campus = self._periods("phases", file.phases)
        community = self._periods("community", file.community) if file.community else campus
        found = self._quantity(file.found, "found", "found_share", "share")
        measures = tuple(self._measure(name, table) for name, table in file.series.items())
        if len({one.phase for one in measures if one.is_flow}) > MOST_COUNTED:
            raise self._error("[series]", f"at most {MOST_COUNTED} phases can have their entries counted. Drop some.")
        for name in self.figures.keys() - self.units.keys() - OF_THE_MODEL.keys():
            raise self._error(f"[parameters] {name}", f"nothing uses it. {suggest(name, [*self.units, *OF_THE_MODEL])}")
        self._check_ranges("[parameters]", self.figures)
        for test, figures in file.tests.items():
            for name in figures.keys() - self.figures.keys():
                raise self._error(f"[tests.{test}] {name}", f"no such parameter. {suggest(name, self.figures)}")
            self._check_ranges(f"[tests.{test}]", figures)
        return Preset(file, self.figures, self.units, campus, community, found, measures)

    def _error(self, place: str, complaint: str) -> InputError:
        return InputError(f"{self.label}, {place}: {complaint}")

    def _periods(self, table: str, phases: Mapping[str, CampusPhase | CommunityPhase]) -> tuple[Period, ...]:
        periods = tuple(self._period(table, name, phases[name]) for name in self._in_order(table, phases))
        weights = (weight for period in periods for weight in period.infectiousness if weight)
        if not (peak := max((weight.value(middles(self.figures)).item() for weight in weights), default=0)):
            raise self._error(f"[{table}]", "no phase is infectious. Give one an infectiousness, such as 1.")
        # The engines count the infectious by their weights, to tell when they are few.
        scale = 1 if _LEAST_PEAK <= peak <= 1 / _LEAST_PEAK else peak
        return tuple(
            replace(one, infectiousness=tuple(each and each / scale for each in one.infectiousness)) for one in periods
        )

    def _in_order(self, table: str, phases: Mapping[str, CampusPhase | CommunityPhase]) -> list[str]:
        """Return the names as they are written, but with each after all that lead to it."""
        for name in phases.keys() & {RECOVERED, "susceptible"}:
            raise self._error(
                f"[{table}.{name}]",
                f'"{name}" is built in. People recover where a phase has no `then`, and waning_days ends immunity.',
            )
        for name, phase in phases.items():
            for to in phase.then.keys() - {*phases, RECOVERED}:
                raise self._error(f"[{table}.{name}] then", f"there is no phase {show(to)}. {suggest(to, phases)}")
        before = {name: [other for other, phase in phases.items() if phase.then.get(name)] for name in phases}
        try:
            graphlib.TopologicalSorter(before).prepare()
        except graphlib.CycleError as error:
            raise self._error(
                f"[{table}]",
                f"the phases form a loop: {' to '.join(error.args[1])}. Let one lead on, or to recovery with no "
                "`then`. For immunity that ends, set waning_days.",
            ) from None
        first, *later = phases
        if unreachable := [name for name in later if not before[name]]:
            raise self._error(
                f"[{table}.{unreachable[0]}]",
                f"this phase is unreachable. The infected enter the first phase, {first}, and no `then` leads here.",
            )
        order: list[str] = []
        while len(order) < len(phases):
            order.append(next(name for name in phases if name not in order and {*before[name]} <= {*order}))
        return order

    def _period(self, table: str, name: str, phase: CampusPhase | CommunityPhase) -> Period:
        place, stem = f"[{table}.{name}]", name if table == "phases" else f"community_{name}"

        def by_part(key: str) -> tuple[Quantity | None, ...]:
            amounts = getattr(phase, key)
            if len(amounts) > 1 and any(isinstance(amount, StatedPrior) for amount in amounts):
                raise self._error(f"{place} {key}", "a list cannot hold a prior. Name it under [parameters].")
            found = (self._quantity(amount, f"{place} {key}", f"{stem}_{key}", "factor") for amount in amounts)
            return tuple(quantity if quantity.scale else None for quantity in found)

        days = self._quantity(phase.days, f"{place} days", f"{stem}_days", "days")
        if len(days.factors) != 1 or days != parameter(days.factors[0].parameter) * days.scale or not days.scale:
            raise self._error(f"{place} days", "expected a number, a prior, or one parameter times a number.")
        if not ends(self.figures[days.factors[0].parameter])[0]:
            raise self._error(f"{place} days", "expected more than 0.")
        ways = tuple(self._ways(f"{place} then", stem, phase.then or {RECOVERED: 1}))
        period = Period(name=name, days=days, stages=phase.stages, ways=ways, infectiousness=by_part("infectiousness"))
        if isinstance(phase, CommunityPhase):
            return replace(period, reported_after=phase.reported_after)
        if phase.found_after and not phase.symptoms:
            raise self._error(f"{place} found_after", "people are found by their symptoms. Add symptoms = true.")
        if phase.isolated and phase.at_start:
            raise self._error(f"{place} at_start", "nobody starts in isolation. Drop one of the two.")
        weight = phase.at_start or None
        return replace(
            period,
            positivity=by_part("positivity"),
            at_start=None
            if weight is None
            else self._quantity(weight, f"{place} at_start", f"{stem}_at_start", "factor"),
            **phase.model_dump(include={"traceable", "symptoms", "found_after", "isolated"}),
        )

    def _ways(self, place: str, stem: str, then: Mapping[str, float | StatedPrior | str]) -> Iterator[Way]:
        """Yield the fixed shares first, so that what is left after each is still a formula."""
        rest = [to for to, share in then.items() if share == _REST]
        shares = {
            to: self._quantity(share, place, f"{stem}_to_{to}_share", "share")
            for to, share in then.items()
            if to not in rest
        }
        self._check_total(place, list(shares.values()), len(rest))
        order = sorted((to for to in shares if shares[to].scale), key=lambda to: bool(shares[to].factors))
        *earlier, last = order + rest
        left: Quantity | None = ONE
        for to in earlier:
            if left is None:
                raise self._error(place, "too many shares are uncertain. Divide people in two steps, by another phase.")
            if left.scale <= 0:
                break
            yield Way(to, shares[to] / left)
            left = _less(left, shares[to])
        yield Way(last, ONE)

    def _check_total(self, place: str, shares: list[Quantity], rests: int) -> None:
        if rests > 1:
            raise self._error(place, f'only one share can be "{_REST}".')
        usual, names = middles(self.figures), {one.parameter for share in shares for one in share.factors}
        # A study can change any parameter, so the shares must add up at other values too.
        moved = [usual | {name: (usual[name] + 0.37) / 2} for name in sorted(names) if not rests]
        for values in (usual, *moved):
            each = [share.value(values).item() for share in shares]
            if min(each, default=0) < 0 or sum(each) > 1 + _LEEWAY or (not rests and sum(each) < 1 - _LEEWAY):
                raise self._error(
                    place,
                    f"the shares add up to {sum(each):g}. Make them add up to 1."
                    if values is usual
                    else f'the shares do not add up to 1 when {join(sorted(names), "or")} changes. Make one "{_REST}".',
                )

    def _measure(self, name: str, table: SeriesTable) -> Measure:
        place, phase = f"[series.{name}]", table.entering or table.present
        if not phase or (table.entering and table.present):
            raise self._error(place, "give either entering or present, with the name of a phase.")
        if phase not in self.file.phases:
            raise self._error(place, f"there is no phase {show(phase)}. {suggest(phase, self.file.phases)}")
        share = self._quantity(table.share, f"{place} share", f"{name}_share", "share")
        return Measure(name, phase, is_flow=bool(table.entering), share=share)

    def _quantity(self, amount: float | StatedPrior | str, place: str, name: str, unit: Unit) -> Quantity:
        """A prior, or a number of days, becomes a parameter of this name, which a study can then change."""
        if isinstance(amount, StatedPrior) or (unit == "days" and not isinstance(amount, str)):
            if (name := name.replace("-", "_")) in self.figures:
                raise self._error(place, f'there is a parameter {name} already. Write "{name}" here, or rename it.')
            self.figures[name], self.units[name] = amount, unit
            self._check_range(place, name, amount)
            return parameter(name)
        found = read_formula(amount) if isinstance(amount, str) else Quantity(amount)
        if found is None:
            raise self._error(
                place, f'expected a number, a prior or a product such as "2 * (1 - NAME)", found {show(amount)}.'
            )
        for factor in found.factors:
            if factor.parameter not in self.figures:
                mend = suggest(factor.parameter, self.figures)
                raise self._error(place, f"there is no {factor.parameter} under [parameters]. {mend}")
            # Whatever is taken from a number must stay below it.
            uses = (self.units.get(factor.parameter, unit), "share" if factor.slope < 0 else unit)
            self.units[factor.parameter] = min(uses, key=("days", "share", "factor").index)
            if factor.divides and not factor.offset + factor.slope * ends(self.figures[factor.parameter])[0]:
                raise self._error(place, f"{factor.parameter} can make this divide by 0.")
        if not 0 <= (usual := found.value(middles(self.figures)).item()) <= _MOST[unit]:
            raise self._error(place, f"expected 0 to {_MOST[unit]:g}, found {usual:g}.")
        return found

    def _check_ranges(self, table: str, figures: Figures) -> None:
        for name, figure in figures.items():
            self._check_range(f"{table} {name}", name, figure)

    def _check_range(self, place: str, name: str, figure: float | StatedPrior) -> None:
        (low, high), most = ends(figure), most_of(name, self.units.get(name, ""))
        if isinstance(figure, FamilyPrior):  # which is cut to fit
            low = high = middle(figure)
        if low < 0 or high > most:
            raise self._error(place, f"expected 0 to {most:g}, found {low if low < 0 else high:g}.")
        if isinstance(figure, StatedPrior) and figure.median is not None and (low == 0 or high == most):
            raise self._error(
                place, f"a 95% range leaves room on both sides, so keep it strictly within 0 to {most:g}."
            )


def _less(left: Quantity, share: Quantity) -> Quantity | None:
    """Return the difference, if it is a number or a straight line in one parameter."""
    if left.factors or len(share.factors) > 1 or any(factor.divides for factor in share.factors):
        return None
    if not share.factors:
        return Quantity(0 if math.isclose(left.scale, share.scale) else left.scale - share.scale)
    (factor,) = share.factors
    return parameter(factor.parameter, left.scale - share.scale * factor.offset, -share.scale * factor.slope)
