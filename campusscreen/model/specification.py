"""A study's whole model, with nothing left to a default. A saved fit keeps it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from campusscreen.model.movement import Movement
from campusscreen.model.parameters import PARAMETERS
from inference.priors import Prior, RandomWalk
from simulator.hybrid.description import Structure
from simulator.hybrid.quantities import split_group
from simulator.hybrid.reproduction_number import unscreened_days


@dataclass(frozen=True)
class Specification:
    """`fixed` has a value for every parameter that can have one, and `prior` overrides it for those that are fitted."""

    structure: Structure
    prior: Prior
    fixed: dict[str, float]
    movement: Movement | None = None

    def parameters(self, values: np.ndarray) -> dict[str, Any]:
        """Return the simulator's parameters for rows of the prior's values."""
        drawn = {
            key: values[:, columns] if self.is_dated(key) else values[:, columns.start]
            for key, columns in self.prior.columns.items()
        }
        return self.with_rates({**self.fixed, **drawn})

    def first(self, weeks: int) -> "Specification":
        """Return the model of the first weeks alone, on which no later rate or import has any bearing."""
        days = tuple(day for day in self.structure.import_days if day < 7 * weeks)
        parts = {
            key: replace(part, size=len(days) if key == "imports" else weeks) if self.is_dated(key) else part
            for key, part in self.prior.components.items()
            if days or key != "imports"
        }
        return replace(self, structure=replace(self.structure, import_days=days), prior=Prior(parts))

    def is_dated(self, key: str) -> bool:
        return key == "imports" or isinstance(self.prior.components[key], RandomWalk)

    def with_rates(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Return the parameters with the rate of transmission that each `r0` implies."""
        numbers = {key: np.asarray(value) for key, value in parameters.items() if split_group(key)[0] == "r0"}
        if not numbers:
            return parameters
        days = np.maximum(unscreened_days(self.structure.course, parameters, parameters["noncompliance"]), 1e-9)
        rates = {
            key.replace("r0", "beta_campus", 1): r0 / (days[:, None] if r0.ndim == 2 else days)
            for key, r0 in numbers.items()
        }
        return {**parameters, **rates}


def meaning_of(key: str) -> str:
    name, group = split_group(key)
    return PARAMETERS[name].meaning + (f" ({group})" if group else "")
