"""A plan, and its advice in words."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from campusscreen.fits.fit import Fit
from campusscreen.fits.quantiles import estimate_in
from campusscreen.planning.candidates import CURRENT, NONE, Candidate
from campusscreen.planning.horizons import Horizon
from campusscreen.scenarios.comparison import cost_unit
from campusscreen.study.offer import Offer
from campusscreen.study.policy import Policy
from campusscreen.wording import about, join, long_date

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES_IN_WORDS = {NONE: "no screening", CURRENT: "the current programme"}
_MOST_TIES_NAMED = 3


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan:
    """The result of `plan`.

    `table` has a row per candidate, as in `plan.csv`. `outlook` has the recommended programme (or the nearest),
    the current one and none, on draws that the search did not use, under each level of transmission.
    """

    fit: Fit
    offer: Offer
    horizon: Horizon
    table: pd.DataFrame
    shown: Candidate
    outlook: pd.DataFrame
    explorer: pd.DataFrame

    @property
    def recommended(self) -> Policy | None:
        """The best programme, or None if none keeps the limits."""
        return self.shown.policy if self.table["recommended"].any() else None

    @property
    def frontier(self) -> pd.DataFrame:
        return self.table[self.table["frontier"]].sort_values("cost")

    @property
    def unit(self) -> str:
        return cost_unit(self.horizon.world)

    @property
    def warnings(self) -> list[str]:
        remarks = self.fit.warnings
        if any(self.offer.contact_cut):
            remarks.append("A cut in contacts has no price here, so the planner takes as much of it as is on offer.")
        if self.recommended is None:
            remarks.append("No programme on offer meets the limits.")
        return remarks

    @property
    def advice(self) -> list[str]:
        """The recommendation, as sentences."""
        world, central = self.horizon.world, self.outlook.loc["central"]
        own, name = central.loc[self.shown.name], NAMES_IN_WORDS.get(self.shown.name, self.shown.name)
        weeks, after = len(world.weeks), world.follow_up_weeks
        period = {
            "ahead": f"For the {weeks} weeks from {long_date(self.horizon.first_day)}",
            "past": f"Looking back over the {weeks} fitted weeks",
            "fresh": f"For a new term of {weeks} weeks",
        }[self.offer.horizon]
        counted = (
            f"by the end of week {weeks + after}"
            if self.offer.horizon == "fresh"
            else f"by {long_date(world.last_day(weeks + after))}"
        )
        if self.recommended is None:
            exceeded = [
                self.limit_in_words(limit) for limit in self.table.at[self.shown.name, "limits_exceeded"].split()
            ]
            opening = (
                f"{period}, no programme on offer meets the limits. The nearest is {name}, "
                f"which exceeds {join(exceeded)}."
            )
        else:
            opening = f"{period}, the {self._aim} is: {name}."
        price = f", costs {about(own['cost'])}{f' {world.costs.currency}'.rstrip()}" if world.costs else ""
        sentences = [
            opening,
            f"It needs {about(own['weekly_assays'])} assays in its busiest week{price} and fills "
            f"{estimate_in(own, 'peak_beds')} isolation beds at the peak.",
            f"Campus infections come to {estimate_in(own, 'campus_infections')} {counted}"
            + f", counting {after} weeks after screening stops" * bool(after)
            + ".",
        ]
        if self.shown.name != NONE:
            sentences[-1] += f" It averts {estimate_in(own, 'averted')} against no screening"
            current = estimate_in(central.loc[CURRENT], "averted")
            sentences[-1] += "." if self.shown.name == CURRENT else f", where the current programme averts {current}."
        if exceeded_now := self.table.at[CURRENT, "limits_exceeded"].split():
            sentences.append(f"The current programme exceeds {join(map(self.limit_in_words, exceeded_now))}.")
        if ties := [NAMES_IN_WORDS.get(tie, tie) for tie in self.table.index[self.table["tied"]]]:
            more = f"; and {len(ties) - _MOST_TIES_NAMED} more" * (len(ties) > _MOST_TIES_NAMED)
            sentences.append(
                f"It is a near tie with: {'; '.join(ties[:_MOST_TIES_NAMED])}{more}. "
                "Choose among them by what is practical."
            )
        if not self.fit.trustworthy:
            sentences.insert(0, "Do not act on this: the fit behind it is not to be trusted.")
        return sentences

    def figures(self) -> dict[str, "Figure"]:
        from campusscreen.report.plan_figures import draw_frontier, draw_map

        return {"plan-frontier": draw_frontier(self), "plan-map": draw_map(self)}

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `plan.csv` into the folder of this plan's fit, and add the plan to its report."""
        from campusscreen.storage.additions import save_plan

        save_plan(self, folder)

    @property
    def _aim(self) -> str:
        if self.offer.max_infections is None:
            return "programme with the fewest infections within the limits"
        return (
            f"cheapest programme with a {self.offer.probability:.0%} chance of at most "
            f"{self.offer.max_infections:,.0f} infections"
        )

    def limit_in_words(self, limit: str) -> str:
        most = getattr(self.offer, limit)
        return {
            "budget": f"the budget of {most:,.0f}",
            "max_weekly_assays": f"the limit of {most:,.0f} assays a week",
            "max_participation": f"the attainable participation of {most:.0%}",
            "max_beds": f"the limit of {most:,.0f} beds",
            "max_infections": f"the cap of {most:,.0f} infections",
        }[limit]

    def __repr__(self) -> str:
        return f"<Plan: {self.advice[0]}>"
