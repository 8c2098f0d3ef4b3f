"""Everything that the report and the summary say about a fit, each worked out once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from campusscreen.assumptions.estimating import estimate_sensitivity
from campusscreen.fits.course import Course, trace_course
from campusscreen.fits.fit import Fit
from campusscreen.fits.quantiles import Estimate
from campusscreen.fits.verdict import outside_band, predictive_check
from campusscreen.scenarios.comparison import Comparison, run_comparison
from campusscreen.study.priors import column_names
from inference import ranks
from inference.checks import share_of_prior_kept

_AS_UNCERTAIN_AS_PRIOR = 0.85


@dataclass(frozen=True)
class Findings:
    fit: Fit

    @cached_property
    def comparison(self) -> Comparison:
        return run_comparison(self.fit, None, None, "none", {})

    @cached_property
    def course(self) -> Course:
        return trace_course(self.fit)

    @property
    def warnings(self) -> list[str]:
        return [*self.fit.warnings, *self.comparison.remarks]

    @cached_property
    def assumptions(self) -> pd.DataFrame | None:
        """A quick estimate of the effect under other assumptions. It means nothing for a model that misses the data."""
        if not self.fit.trustworthy or not self.comparison.table.at["actual", "tests"]:
            return None
        return estimate_sensitivity(self.fit, self.comparison.table.at["actual", "averted"])

    @cached_property
    def parameters(self) -> pd.DataFrame:
        fit = self.fit
        table = pd.DataFrame(map(Estimate.of, fit.values.T), index=column_names(fit.study))
        table["like_prior"] = (
            share_of_prior_kept(fit.problem.prior, fit.values, np.random.default_rng(0)) > _AS_UNCERTAIN_AS_PRIOR
        )
        return table

    @property
    def uninformed(self) -> list[str]:
        """The quantities that the data leave about as uncertain as their prior."""
        flags = self.parameters["like_prior"].to_numpy()
        return [name for name, columns in self.fit.problem.prior.columns.items() if flags[columns].mean() > 0.5]

    @cached_property
    def checks(self) -> dict[str, float]:
        fit, outside = self.fit, outside_band(self.fit)
        low, high = (fit.predictive.set_index(["series", "week_start"])[name].to_numpy() for name in ("q05", "q95"))
        fitted = fit.problem.fitted[: len(fit.series)].ravel()
        found = {
            "fitted_counts": len(outside),
            "inside_90_band": int((~outside).sum()),
            "median_band_over_count": float(np.median((high - low)[fitted] / np.maximum(fit.problem.observation, 1))),
            "predictive_p_value": predictive_check(fit).p_value,
            "least_effective_particles": float(fit.arrays["effective_particles"].min()),
        }
        if "ranks" in fit.arrays:
            covered = ranks.judge(fit.arrays["ranks"]).coverage
            found["held_out_simulations"] = len(fit.arrays["ranks"])
            found |= {"least_coverage_90": float(covered.min()), "most_coverage_90": float(covered.max())}
        return found
