"""The result of fitting a study."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from campusscreen.analyses.fits.nowcast import Nowcast, late_tracks, nowcast
from campusscreen.analyses.fits.predictions import Predictions, predict
from campusscreen.analyses.quantiles import quantile_table
from campusscreen.errors import InputError
from campusscreen.model.headlines import HEADLINES
from campusscreen.model.observations import confirmed_cases
from campusscreen.model.problem import CampusProblem, make_problem
from campusscreen.model.study import Study
from campusscreen.model.trajectories import TRAJECTORIES, Trajectories, with_new_noise
from campusscreen.schema import Section
from inference import diagnostics


class Record(Section):
    """How a fit was made and judged. Any of `faults` makes it untrustworthy; `remarks` do not.

    An `adaptive` fit has discrete counts whenever few are infectious, and `engine` is then the one that most days had.
    A saved fit of another model keeps the effect `by_default_model`, which took a fit of its own.
    """

    seed: int
    engine: Literal["diffusion", "mixed", "jump"]
    adaptive: bool = False
    effort: float | None = None
    simulations: int
    is_steady: bool = True
    log_evidence: float | None = None
    log_evidence_error: float | None = None
    faults: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    by_default_model: dict[str, bool | float] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    study: Study
    """What was fitted, with anything that `prior=` carried into it."""
    problem: CampusProblem
    record: Record
    arrays: Mapping[str, np.ndarray]
    weights: Mapping[str, np.ndarray]
    _filtered: dict[int, Trajectories] = field(default_factory=dict)
    cut_from: "FitResult | None" = None

    @property
    def so_far(self) -> "FitResult":
        """The fit up to the last week with a count. Its draws are the same, without the columns of later weeks."""
        return self if self.study.so_far is self.study else self._cut

    @cached_property
    def _cut(self) -> "FitResult":
        study = self.study.so_far
        problem, columns = make_problem(study, self.problem.engine), self.study.columns_so_far
        arrays = {name: self.arrays[name][..., columns] for name in ("values", "best", "centre")}
        if self.is_sampled:
            arrays["noise"] = self.arrays["noise"][:, : 7 * study.weeks]
            arrays["diagnostics"] = self.arrays["diagnostics"][[*columns, *range(-len(HEADLINES), 0)]]
        return FitResult(study, problem, self.record, arrays, self.weights, cut_from=self)

    @property
    def draws(self) -> pd.DataFrame:
        """10,000 posterior draws, a column per parameter."""
        return pd.DataFrame(self.values, columns=self.study.columns, copy=True)

    @property
    def best(self) -> dict[str, float]:
        """The most probable point. A quantity with a 95% range for its prior is judged on its log or logit scale."""
        return dict(zip(self.study.columns, self.arrays["best"].tolist(), strict=True))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """R-hat, the effective sample size, and the Monte Carlo error of the mean, by parameter and headline outcome.

        They are NaN for a fit that had no chains: one without data, or one saved in format 1 or 2.
        """
        rows = pd.Index([*self.study.columns, *HEADLINES], name="quantity")
        return pd.DataFrame(self.arrays.get("diagnostics", math.nan), rows, diagnostics.COLUMNS, copy=True)

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood of the fitted counts, which is the sum of their one-step-ahead log densities."""
        return math.nan if self.record.log_evidence is None else self.record.log_evidence

    @property
    def confirmed_cases(self) -> int:
        """The cases that the campus counted in the fitted weeks."""
        return confirmed_cases(self.problem.tracks, self.problem.meaning)

    @property
    def trustworthy(self) -> bool:
        """Whether the fit passed its checks. If not, `warnings` says why."""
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

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """The counts beside the quantiles of their leave-one-out predictions, as in `predictive.csv`."""
        past = self.so_far
        return quantile_table(
            self.study.start, [(track, past.predictions.counts[track.key]) for track in past.problem.tracks]
        )

    @property
    def nowcast(self) -> pd.DataFrame:
        """The counts that are still coming in, beside the quantiles of what they will be, as in `nowcast.csv`."""
        return quantile_table(self.study.start, self.so_far.nowcasts)

    @cached_property
    def nowcasts(self) -> list[Nowcast]:
        return nowcast(self.problem, self.filtered()) if late_tracks(self.problem) else []

    @property
    def values(self) -> np.ndarray:
        return self.arrays["values"]

    @property
    def is_sampled(self) -> bool:
        """Whether each draw has its own trajectory, as all do but those of the prior and of formats 1 and 2."""
        return "noise" in self.arrays

    @cached_property
    def identity(self) -> str:
        if self.cut_from:
            return self.cut_from.identity
        # With every parameter stated there are no values, and the study tells fits apart.
        content = self.values.tobytes() or repr((self.study.settings, self.seed)).encode()
        return hashlib.sha256(content).hexdigest()[:16]

    @cached_property
    def predictions(self) -> Predictions:
        if self.is_sampled:
            return predict(self.problem, self.values, self.seed, self.arrays["noise"])
        found = self.filtered()
        return predict(self.problem, found.values, found.seed, found.noise)

    def filtered(self, seed: int | None = None) -> Trajectories:
        """Return the trajectories of the first draws. Another seed gives others for the same parameters."""
        seed = self.seed if seed is None else seed
        if seed not in self._filtered:
            for other in self._filtered.keys() - {self.seed}:
                del self._filtered[other]
            self._filtered[seed] = self._trajectories(seed)
        return self._filtered[seed]

    def _trajectories(self, seed: int) -> Trajectories:
        if self.cut_from:
            whole = self.cut_from.filtered(seed)
            values, noise = whole.values[:, self.cut_from.study.columns_so_far], whole.noise[:, : 7 * self.study.weeks]
            return Trajectories.of(self.problem, values, noise, whole.seed)
        own = self.filtered() if seed != self.seed else None
        return with_new_noise(self.problem, self.values[:TRAJECTORIES], seed, own)

    def __repr__(self) -> str:
        verdict = "trustworthy" if self.trustworthy else "NOT trustworthy"
        verdict = verdict if self.study.has_data else "no data, so the prior"
        return f"<Fit of {self.study.name!r}: {self.values.shape[1]} parameters, {self.engine} engine, {verdict}>"


def require_fit(fit: Any) -> None:
    if not isinstance(fit, FitResult):
        raise InputError(f"fit: expected a Fit, found {type(fit).__name__}. Get one from campusscreen.fit or load_fit.")
