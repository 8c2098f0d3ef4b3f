"""Everything that the report and the summary say about a fit, each worked out once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from campusscreen.analyses import evidence
from campusscreen.analyses.assumptions.alternatives import DEFAULT_FORM, FORM
from campusscreen.analyses.assumptions.estimating import estimate_sensitivity
from campusscreen.analyses.fits.course import Course, trace_course
from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.fits.verdict import band_of, outside_band, tail_chances_of
from campusscreen.analyses.quantiles import Estimate
from campusscreen.analyses.scenarios.comparison import Comparison
from campusscreen.model.headlines import HEADLINES
from inference.checks import RELIABLE_K, predictive_p_value, share_of_prior_kept


@dataclass(frozen=True)
class Findings:
    whole: FitResult

    @property
    def fit(self) -> FitResult:
        """What is said of the fit is said of the weeks that have happened."""
        return self.whole.so_far

    @cached_property
    def comparison(self) -> Comparison:
        return Comparison.of(self.fit)

    @cached_property
    def by_group(self) -> pd.DataFrame | None:
        return self.comparison.by_group() if self.fit.study.campus.groups else None

    @cached_property
    def course(self) -> Course:
        return trace_course(self.fit)

    @property
    def warnings(self) -> list[str]:
        return [*self.fit.warnings, *self.comparison.remarks]

    @property
    def was_screened(self) -> bool:
        return self.fit.problem.programme.has_tests

    @property
    def has_town_data(self) -> bool:
        return any(track.rows.group == "community" for track in self.fit.problem.fitted_tracks)

    @cached_property
    def assumptions(self) -> pd.DataFrame | None:
        """A quick estimate of the effect under other assumptions. It means nothing for a model that misses the data."""
        if not self.fit.trustworthy or not self.was_screened:
            return None
        return estimate_sensitivity(self.fit, self.comparison.outcomes("actual")["averted"])

    @property
    def by_default_model(self) -> dict[str, Any] | None:
        """The infections averted under the default model, if the study has another."""
        table = self.assumptions
        return None if table is None else table.to_dict(orient="index").get((FORM, DEFAULT_FORM))

    @cached_property
    def narrowing(self) -> dict[str, evidence.Narrowing]:
        if not self.fit.study.has_data:
            return {}
        shown = {"averted": self.was_screened, "community_averted": self.was_screened and self.fit.study.community}
        return {
            name: one for name, one in evidence.narrowing(self.fit, self.comparison).items() if shown.get(name, True)
        }

    def is_narrowed(self, outcome: str) -> bool:
        return outcome in self.narrowing and self.narrowing[outcome].ruled_out >= evidence.NARROWED_FROM

    @cached_property
    def further_series(self) -> dict[str, float]:
        if not self.was_screened:
            return {}
        return evidence.worth_of_further_series(self.fit, self.comparison.outcomes("actual")["averted"])

    @cached_property
    def parameters(self) -> pd.DataFrame:
        fit = self.fit
        table = pd.DataFrame(map(Estimate.of, fit.values.T), index=fit.study.columns, columns=Estimate._fields)
        kept = share_of_prior_kept(fit.problem.prior, fit.values, np.random.default_rng(0))
        return table.assign(like_prior=kept > 1 - evidence.NARROWED_FROM)

    @property
    def uninformed(self) -> list[str]:
        """The quantities that the data leave about as uncertain as their prior."""
        flags = self.parameters["like_prior"].to_numpy()
        return [name for name, columns in self.fit.problem.prior.columns.items() if flags[columns].mean() > 0.5]

    @cached_property
    def checks(self) -> dict[str, float]:
        fit, tracks = self.fit, [track for track in self.fit.problem.tracks if track.fitted.any()]
        if not tracks:
            return {}
        outside = np.concatenate([outside_band(fit, track) for track in tracks])
        widths = np.concatenate([np.diff(band_of(fit, track), axis=0)[0] for track in tracks])
        found = {
            "fitted_counts": len(outside),
            "inside_90_band": int((~outside).sum()),
            "median_band_over_count": float(np.median(widths / np.maximum(fit.problem.observation, 1))),
            "predictive_p_value": predictive_p_value(tail_chances_of(fit)),
            "counts_with_high_pareto_k": int((fit.predictions.pareto_k > RELIABLE_K).sum()),
        }
        if "diagnostics" in fit.arrays:
            found["largest_r_hat"] = float(fit.diagnostics["r_hat"].max())
            found["least_headline_ess"] = float(fit.diagnostics.loc[list(HEADLINES), "ess"].min())
        return found
