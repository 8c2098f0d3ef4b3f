"""What is to be fitted: a model, its prior, and the counts that were seen."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from inference.priors import Prior
from simulator.hybrid.engine import COUNTS, Runs, run
from simulator.hybrid.model import SCALAR_PARAMETERS, Programme, Structure


@dataclass(frozen=True, kw_only=True)
class Problem:
    """`observed` has a row for each of `COUNTS` and a column per week, with NaN where nothing is fitted."""

    structure: Structure
    programme: Programme
    prior: Prior
    fixed: Mapping[str, float]
    observed: np.ndarray
    engine: str

    @cached_property
    def fitted(self) -> np.ndarray:
        return ~np.isnan(self.observed)

    @property
    def observation(self) -> np.ndarray:
        return self.observed[self.fitted]

    def parameters(self, values: np.ndarray) -> dict[str, Any]:
        """Return the simulator's parameters for rows of the prior's values."""
        drawn = {
            name: values[:, columns.start] if name in SCALAR_PARAMETERS else values[:, columns]
            for name, columns in self.prior.columns.items()
        }
        return {**self.fixed, **drawn}

    def run(self, values: np.ndarray, seed: int, programme: Programme | None = None, **options: Any) -> Runs:
        """Run the term, or another programme, once for each row of values."""
        programme, parameters = programme or self.programme, self.parameters(values)
        return run(self.structure, programme, parameters, runs=len(values), seed=seed, engine=self.engine, **options)

    def simulate(self, values: np.ndarray, seed: int, noise: np.ndarray | None = None) -> np.ndarray:
        """Return, for each row of values, the counts that match `observation`."""
        weekly = self.run(values, seed, noise=noise).weekly
        return np.hstack([weekly[name][:, weeks] for name, weeks in zip(COUNTS, self.fitted, strict=True)])

    def summarise(self, counts: np.ndarray) -> np.ndarray:
        """Return each count's distance from the observed one, on a log scale that is gentle near zero."""
        return np.log((counts + self._offset) / (self.observation + self._offset))

    def counts(self, summaries: np.ndarray) -> np.ndarray:
        """Return the whole counts that were summarised."""
        return np.rint(np.exp(summaries) * (self.observation + self._offset) - self._offset)

    @cached_property
    def _offset(self) -> np.ndarray:
        return 2 + 0.1 * self.observation


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))
