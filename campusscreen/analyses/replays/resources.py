"""What a programme uses up beside beds: tests, doses, classes and money."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from campusscreen.errors import InputError
from campusscreen.study.policy import Policy
from campusscreen.study.sections import Costs
from simulator.hybrid.programme import Measures
from simulator.hybrid.quantities import Parameters, as_quantity

# The priced outcome, and the price, behind each item that is not of screening.
OTHER_ITEMS = {
    "cost_of_doses": ("doses", "per_dose"),
    "cost_of_tracing": ("contacts_traced", "per_contact_traced"),
    "cost_of_quarantine": ("quarantine_days", "per_quarantine_day"),
    "cost_of_closure": ("class_days_cancelled", "per_cancelled_class_day"),
}
_SCHOOL_DAYS = 5 / 7


class InForce(NamedTuple):
    """The counted days of some programmes, and which is `chosen` for each (run, day). One row may serve all runs."""

    programmes: Sequence[Sequence[Measures]]
    chosen: np.ndarray

    def pick(self, by_programme: ArrayLike) -> np.ndarray:
        """Return a table of (programme, day) as one of (run, day)."""
        return np.take_along_axis(np.asarray(by_programme), self.chosen, axis=0)

    def of(self, setting: Callable[[Measures], float]) -> np.ndarray:
        return self.pick([list(map(setting, days)) for days in self.programmes])

    def days(self) -> Iterator[tuple[int, Measures, np.ndarray]]:
        """Yield each day in order, with each programme's measures and the runs for which they hold."""
        for day, chosen in enumerate(self.chosen.T):
            yield from ((day, days[day], chosen == number) for number, days in enumerate(self.programmes))


def tests_and_assays(
    in_force: InForce, samples: np.ndarray, assays: np.ndarray, missed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each day's. Tests that were counted were taken, whoever a run has away."""
    tests = (samples - np.where(in_force.of(lambda day: day.counted and not day.test_everyone), 0, missed)).clip(0)
    # Without pools an assay is a test, and the schedule has more digits than the kernel.
    return tests, np.where(in_force.of(lambda day: day.pool_size > 1), assays, tests)


def doses_given(in_force: InForce, group: int, people: float, traced: np.ndarray, parameters: Parameters) -> np.ndarray:
    """Return, by run, the doses of a group's campaigns and of prophylaxis for the contacts `traced` on each day."""
    doses = had_one = np.zeros(len(traced))
    for day, measures, holds in in_force.days():
        if measures.doses_given:
            doses = doses + holds * as_quantity(measures.doses_given[group]).value(parameters)
        if not (measures.tracing and (dose := measures.tracing.prophylaxis)):
            continue
        liable = np.maximum(people * as_quantity(measures.tracing.liable_share(group)).value(parameters), 1)
        offered = holds * as_quantity(dose.uptake).value(parameters) * traced[:, day]
        # Contacts are drawn evenly from those who are liable, and nobody is given a lasting dose twice.
        given = offered * (1 - had_one / liable).clip(0) if dose.immunises else offered
        doses, had_one = doses + given, had_one + given
    return doses


def class_days(in_force: InForce, groups: Mapping[int, float], away: np.ndarray) -> dict[str, np.ndarray]:
    """Return those that are lost in all, and to closure. Nobody who is `away` loses a cancelled class twice."""
    closed = in_force.of(lambda day: day.classes_cancelled)
    present = in_force.of(lambda day: sum(people * day.present_in(group) for group, people in groups.items()))
    cancelled = np.full(len(away), (closed * present).sum(axis=1) * _SCHOOL_DAYS)
    lost = cancelled + (away * (1 - closed)).sum(axis=1) * _SCHOOL_DAYS
    return {"class_days_lost": lost, "class_days_cancelled": cancelled}


def costs_of(
    costs: Costs | None,
    outcomes: Mapping[str, np.ndarray],
    assays: np.ndarray,
    prices: np.ndarray,
    screened: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return a programme's cost, and its items. Those whom symptoms send to isolation are not its to pay for."""
    costs = costs or Costs(per_assay=1)
    isolation = costs.per_isolation_day * outcomes["isolation_days"]
    items = {
        "cost_of_samples": costs.per_sample * outcomes["tests"],
        "cost_of_assays": (assays * np.nan_to_num(prices, nan=costs.per_assay)).sum(axis=1),
        "cost_of_isolation": isolation * screened + costs.per_isolation_day * outcomes["false_isolation_days"],
        **{item: outcomes[amount] * getattr(costs, price) for item, (amount, price) in OTHER_ITEMS.items()},
    }
    return {"cost": sum(items.values()), **items, "cost_of_isolation_for_symptoms": isolation * (1 - screened)}


def refuse_unpriced(policy: Policy, costs: Costs | None, place: str) -> None:
    if policy.cost_per_assay is not None and costs is None:
        raise InputError(f"{place}: cost_per_assay has no other prices to go with. Add a [costs] table to the study.")
