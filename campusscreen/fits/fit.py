"""The result of fitting a study."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from campusscreen.fits.quantiles import quantile_table
from campusscreen.schema import Section
from campusscreen.study.priors import column_names
from campusscreen.study.study import Study
from inference.problem import Problem
from inference.terms import Terms, find_terms
from simulator.hybrid.engine import COUNTS
from simulator.hybrid.layout import REPORTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TERMS = 2000


class Record(Section):
    """How a fit was made and judged. Any of `faults` makes it untrustworthy; `remarks` do not."""

    seed: int
    engine: Literal["diffusion", "mixed", "jump"]
    simulations: int
    converged: bool
    spill: float
    faults: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A study's posterior, with its checks. Get one from `fit` or `load_fit`."""

    study: Study
    problem: Problem
    record: Record
    arrays: Mapping[str, np.ndarray]
    weights: Mapping[str, np.ndarray]
    _terms: dict[int, Terms] = field(default_factory=dict)

    @property
    def draws(self) -> pd.DataFrame:
        """10,000 posterior draws, a column per parameter."""
        return pd.DataFrame(self.values, columns=column_names(self.study), copy=True)

    @property
    def best(self) -> dict[str, float]:
        """The most probable point. A quantity with a 95% range for its prior is judged on its log or logit scale."""
        return dict(zip(column_names(self.study), self.arrays["best"].tolist(), strict=True))

    @property
    def trustworthy(self) -> bool:
        return not self.record.faults

    @property
    def warnings(self) -> list[str]:
        """Why the fit is not to be trusted, if it is not; then whatever else a reader should know."""
        return [*self.record.faults, *self.record.remarks]

    @property
    def seed(self) -> int:
        return self.record.seed

    @property
    def engine(self) -> str:
        return self.record.engine

    @property
    def predictive(self) -> pd.DataFrame:
        """The counts beside the quantiles of reruns of the term, as in `predictive.csv`."""
        observed = {name: getattr(self.study.counts, name) for name in self.series}
        return quantile_table(self.study.week_starts, self.reruns, observed)

    def to_arviz(self) -> Any:
        """Return the posterior, prior, predictive and observed groups as ArviZ's own container."""
        from campusscreen.fits.inference_data import to_arviz

        return to_arviz(self)

    def figures(self) -> dict[str, "Figure"]:
        """Return the report's figures by name, as matplotlib figures."""
        from campusscreen.report.findings import Findings
        from campusscreen.report.gallery import draw_figures

        return draw_figures(Findings(self))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the report, the tables and all that `load_fit` needs. An earlier result there is replaced whole."""
        from campusscreen.report.findings import Findings
        from campusscreen.storage.results import save_results

        save_results(Findings(self), folder)

    @property
    def values(self) -> np.ndarray:
        return self.arrays["values"]

    @cached_property
    def identity(self) -> str:
        return hashlib.sha256(self.values.tobytes()).hexdigest()[:16]

    @property
    def series(self) -> tuple[str, ...]:
        """The counts worth showing: a community without data has none."""
        return COUNTS if any(cases is not None for cases in self.study.counts.community_cases) else COUNTS[:1]

    @cached_property
    def reruns(self) -> dict[str, np.ndarray]:
        """The term's counts under each draw, with new luck: the posterior predictive."""
        return self.problem.run(self.values, self.seed + 1, weekly=REPORTS).weekly

    def terms(self, seed: int) -> Terms:
        """Return a term that agrees with the counts for each of the first draws."""
        if seed not in self._terms:
            for other in self._terms.keys() - {self.seed}:
                del self._terms[other]
            self._terms[seed] = find_terms(self.problem, self.values[:TERMS], seed)
        return self._terms[seed]

    def __repr__(self) -> str:
        verdict = "trustworthy" if self.trustworthy else "NOT trustworthy"
        return f"<Fit of {self.study.name!r}: {self.values.shape[1]} parameters, {self.engine} engine, {verdict}>"
