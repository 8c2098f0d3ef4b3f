"""A plan, and its advice in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import pandas as pd

from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.planning.candidates import CURRENT, NONE, Candidate
from campusscreen.analyses.planning.horizons import Horizon
from campusscreen.analyses.planning.search import MEAN_INFECTIONS, infections_ranked
from campusscreen.analyses.quantiles import estimate_in
from campusscreen.analyses.scenarios.comparison import cost_unit
from campusscreen.study.actions import stay_in_words
from campusscreen.study.plan_options import PlanOptions
from campusscreen.study.policy import Policy
from campusscreen.wording import about, count_of, describe_stay, join, long_date

NAMES_IN_WORDS = {NONE: "no screening", CURRENT: "the current programme"}
ASK_FOR_A_LIMIT = (
    "With no limit, the most testing always wins, so nothing can be recommended. Give a budget, max_weekly_assays or "
    "max_infections (on the command line, --budget, --max-weekly-assays or --max-infections)."
)
_MOST_TIES_NAMED = 3
_PRICES = {
    "contact_cut": ("A cut in contacts", "per_cancelled_class_day"),
    "vaccination": ("Vaccination", "per_dose"),
    "tracing": ("Tracing", "per_contact_traced", "per_quarantine_day"),
    "prophylaxis": ("Prophylaxis", "per_dose"),
}


@dataclass(frozen=True, kw_only=True, repr=False)
class PlanResult:
    """`table` has a row per candidate, as in `plan.csv`. `outlook` has the recommended programme (or the nearest),
    the current one and none, under each level of transmission. All come from the same draws. `asked` has the
    arguments that gave it.
    """

    fit: FitResult
    options: PlanOptions
    horizon: Horizon
    table: pd.DataFrame
    """A row for each candidate, as in `plan.csv`."""
    shown: Candidate
    outlook: pd.DataFrame
    explorer: pd.DataFrame
    asked: dict[str, Any]

    @property
    def recommended(self) -> Policy | None:
        """The best programme, or None if there are no limits, or none keeps them."""
        return self.shown.policy if self.table["recommended"].any() else None

    @property
    def frontier(self) -> pd.DataFrame:
        return self.table[self.table["frontier"]].sort_values("cost")

    @property
    def offers_screening(self) -> bool:
        return bool(self.table["participation"].drop([NONE, CURRENT]).any())

    @property
    def ranked(self) -> str:
        """The column of infections by which programmes are ranked and drawn."""
        return infections_ranked(self.fit.study)

    @property
    def unit(self) -> str:
        return cost_unit(self.horizon.replay)

    @property
    def warnings(self) -> list[str]:
        """The fit's, and then the plan's own."""
        remarks = self.fit.warnings
        costs = self.horizon.replay.costs
        for option, (words, *prices) in _PRICES.items():
            if any(getattr(self.options, option) or ()) and not any(getattr(costs, price, 0) for price in prices):
                remarks.append(
                    f"{words} has no price here, so the planner takes as much of it as is on offer. "
                    f"Give {' or '.join(prices)} under [costs]."
                )
        for name, kind in self.options.tests.items() if costs else ():
            if kind.cost_per_assay is None:
                remarks.append(f'The test "{name}" has no cost_per_assay, so it is priced as the study\'s own.')
        if self.recommended is None and self.options.limits:
            remarks.append("No programme on offer meets the limits.")
        if self.options.limits and self.options.limits.keys() <= {"max_participation", "max_beds"}:
            remarks.append("Nothing limits the cost, so the planner takes as many tests as are on offer.")
        return remarks

    @property
    def advice(self) -> list[str]:
        """The recommendation, as sentences."""
        replay, central = self.horizon.replay, self.outlook.loc["central"]
        own, name = central.loc[self.shown.name], NAMES_IN_WORDS.get(self.shown.name, self.shown.name)
        weeks, after = len(replay.weeks), replay.follow_up_weeks
        counted_weeks, horizon = count_of(weeks, "week"), self.options.horizon if self.fit.study.has_data else "ahead"
        period = {
            "ahead": f"For the {counted_weeks} from {long_date(replay.last_day(0) + timedelta(1))}",
            "past": f"Looking back over the fitted {counted_weeks}",
            "fresh": f"For a new term of {counted_weeks}",
        }[horizon]
        if self.horizon.first_day > replay.last_day(0) + timedelta(1):
            period = f"From {long_date(self.horizon.first_day)} to {long_date(replay.last_day(weeks))}"
        counted = (
            f"by the end of week {weeks + after}"
            if horizon == "fresh"
            else f"by {long_date(replay.last_day(weeks + after))}"
        )
        if not self.options.limits:
            opening = f"{ASK_FOR_A_LIMIT} {period}, here is the current programme."
        elif self.recommended is None:
            exceeded = [
                self.limit_in_words(limit) for limit in self.table.at[self.shown.name, "limits_exceeded"].split()
            ]
            opening = (
                f"{period}, no programme on offer meets the limits. The nearest is {name}, "
                f"which exceeds {join(exceeded)}."
            )
        else:
            opening = f"{period}, the {self._aim} is: {name}."
        later = f", counting {count_of(after, 'week')} after screening stops" if after else ""
        sentences = [
            opening,
            f"It {join(self._needs(own))}, {self._stay}.",
            f"Campus infections come to {estimate_in(own, 'campus_infections')} {counted}{later}.",
        ]
        if not self.fit.study.has_data:
            means = central[MEAN_INFECTIONS]
            sentences[-1] = (
                f"Campus infections average {about(means[self.shown.name])} {counted}{later}, over terms with and "
                f"without an outbreak. With no screening they average {about(means[NONE])}."
            )
        elif self.shown.name != NONE:
            sentences[-1] += f" It averts {estimate_in(own, 'averted')} against no screening"
            current = estimate_in(central.loc[CURRENT], "averted")
            sentences[-1] += "." if self.shown.name == CURRENT else f", where the current programme averts {current}."
        if breaks := sum(day.is_break for day in self.horizon.current.days[7 * replay.weeks.start :]):
            sentences.append(
                f"The calendar has a break of {count_of(breaks, 'day')}, in which no programme adds tests."
            )
        if exceeded_now := self.table.at[CURRENT, "limits_exceeded"].split():
            sentences.append(f"The current programme exceeds {join(map(self.limit_in_words, exceeded_now))}.")
        if ties := [NAMES_IN_WORDS.get(tie, tie) for tie in self.table.index[self.table["tied"]]]:
            more = f"; and {len(ties) - _MOST_TIES_NAMED} more" if len(ties) > _MOST_TIES_NAMED else ""
            sentences.append(
                f"It is a near tie with: {'; '.join(ties[:_MOST_TIES_NAMED])}{more}. "
                "Choose among them by what is practical."
            )
        if not self.fit.trustworthy:
            sentences.insert(0, "Do not act on this: the fit behind it is not to be trusted.")
        return sentences

    def _needs(self, own: Any) -> Iterator[str]:
        costs = self.horizon.replay.costs
        if own["weekly_assays"]:
            yield f"needs {about(own['weekly_assays'])} assays in its busiest week"
        if own["doses_high"]:
            yield f"gives {estimate_in(own, 'doses')} doses"
        if own["quarantine_days_high"]:
            yield (
                f"excludes contacts for {estimate_in(own, 'quarantine_days')} days in all, "
                f"with {estimate_in(own, 'peak_quarantined')} in quarantine at once"
            )
        if costs:
            mean = "" if self.fit.study.has_data else "on average"
            yield " ".join(filter(None, ["costs", about(own["cost"]), costs.currency, mean]))
        yield f"fills {estimate_in(own, 'peak_beds')} isolation beds at the peak"

    @property
    def _stay(self) -> str:
        if (own := self.shown.policy.isolation_days) is not None:
            return describe_stay(own)
        days = self.horizon.current.days[7 * self.horizon.replay.weeks.start :]
        if any(day.isolation_days != days[0].isolation_days or "isolation_days" in day.uncertain for day in days):
            return stay_in_words(self.fit.study)
        return describe_stay(days[0].isolation_days)

    @property
    def _aim(self) -> str:
        if self.options.max_infections is None:
            return "programme with the fewest infections within the limits"
        return (
            f"cheapest programme with a {self.options.probability:.0%} chance of at most "
            f"{self.options.max_infections:,.0f} infections"
        )

    def limit_in_words(self, limit: str) -> str:
        most = getattr(self.options, limit)
        return {
            "budget": f"the budget of {most:,.0f}",
            "max_weekly_assays": f"the limit of {most:,.0f} assays a week",
            "max_participation": f"the attainable participation of {most:.0%}",
            "max_beds": f"the limit of {most:,.0f} beds",
            "max_infections": f"the cap of {most:,.0f} infections",
        }[limit]

    def __repr__(self) -> str:
        return f"<Plan: {self.advice[0]}>"
