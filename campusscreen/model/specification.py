"""A study's whole model, with nothing left to a default. A saved fit keeps it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from inference.priors import Prior
from inference.walks import RandomWalk
from simulator.hybrid.description import Phase, Structure
from simulator.hybrid.quantities import split_group
from simulator.hybrid.reproduction_number import infectious_days


@dataclass(frozen=True)
class RatePrior(Prior):
    """A prior in which the components of some rates are of r0. A draw's rate is that over its own infectious days."""

    rates: tuple[str, ...]
    course: tuple[Phase, ...]
    fixed: dict[str, float]

    def as_stated(self, values: np.ndarray) -> np.ndarray:
        return values * self._factors(values)

    def as_used(self, values: np.ndarray) -> np.ndarray:
        return values / self._factors(values)

    def _factors(self, values: np.ndarray) -> np.ndarray:
        drawn, factors = {key: values[:, own.start] for key, own in self.columns.items()}, np.ones_like(values)
        days = np.maximum(infectious_days(self.course, self.fixed | drawn), 1e-9)
        for key in self.rates:
            factors[:, self.columns[key]] = days[:, None]
        return factors


@dataclass(frozen=True)
class Specification:
    """`fixed` has a value for every parameter that can have one, and `prior` overrides it for those that are fitted.

    The rates `by_r0` have a prior that is stated as that number. `is_ensemble` is of its forecasts.
    """

    structure: Structure
    prior: Prior
    fixed: dict[str, float]
    is_ensemble: bool = False
    by_r0: tuple[str, ...] = ()
    r0_is_net_of_isolation: bool = False  # as in fits of format 2

    def __post_init__(self) -> None:
        if self.by_r0:
            prior = RatePrior(
                self.prior.components, self.by_r0, self.structure.course, self.fixed, joint=self.prior.joint
            )
            object.__setattr__(self, "prior", prior)

    def parameters(self, values: np.ndarray) -> dict[str, Any]:
        """Return the simulator's parameters for rows of the prior's values."""
        drawn = {
            key: values[:, columns] if self.is_dated(key) else values[:, columns.start]
            for key, columns in self.prior.columns.items()
        }
        has_rates = any(split_group(key)[0] == "beta_campus" for key in drawn)
        return self.with_rates(
            {key: value for key, value in self.fixed.items() if key != "r0" or not has_rates} | drawn
        )

    def first(self, weeks: int) -> "Specification":
        """Return the model of the first weeks alone, on which no later rate or import has any bearing."""
        days = tuple(day for day in self.structure.import_days if day < 7 * weeks)
        parts = {
            key: replace(part, size=len(days) if key == "imports" else weeks) if self.is_dated(key) else part
            for key, part in self.prior.components.items()
            if days or key != "imports"
        }
        return replace(
            self, structure=replace(self.structure, import_days=days), prior=Prior(parts, joint=self.prior.joint)
        )

    def is_dated(self, key: str) -> bool:
        return key == "imports" or isinstance(self.prior.components[key], RandomWalk)

    def with_rates(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters with the rate of transmission that each `r0` implies."""
        numbers = {key: np.asarray(value) for key, value in parameters.items() if split_group(key)[0] == "r0"}
        if not numbers:
            return parameters
        leak = parameters["noncompliance"] if self.r0_is_net_of_isolation else 1
        days = np.maximum(infectious_days(self.structure.course, parameters, leak), 1e-9)
        rates = {
            key.replace("r0", "beta_campus", 1): r0 / (days[:, None] if r0.ndim == 2 else days)
            for key, r0 in numbers.items()
        }
        return {**parameters, **rates}
