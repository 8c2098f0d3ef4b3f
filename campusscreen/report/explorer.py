"""The results behind the report's explorer, ready to show."""

from typing import Any

from campusscreen.analyses.planning.result import PlanResult
from campusscreen.analyses.quantiles import estimate_in
from campusscreen.wording import about, describe_rounds, join

_CONTROLS = {"participation": "participation", "rounds": "rounds_per_week", "delay": "delay_days"}
_SHOWN = {"infections": "campus_infections", "beds": "peak_beds", "cost": "cost"}


def explorer_data(plan: PlanResult) -> dict[str, Any]:
    """Return each control's labels and starting place, and the results by the places of all three."""
    table = plan.explorer
    levels = {control: sorted(set(table[column])) for control, column in _CONTROLS.items()}
    places = {
        name: {control: levels[control].index(row[column]) for control, column in _CONTROLS.items()}
        for name, row in table.iterrows()
    }
    results, delays = {}, set(plan.table["delay_days"].iloc[2:])
    for name, row in table.iterrows():
        offered, exceeded = row["delay_days"] in delays, row["limits_exceeded"].split()
        status = (
            f"Exceeds {join(map(plan.limit_in_words, exceeded))}"
            if exceeded
            else "Within the limits"
            if plan.options.limits
            else "None were given"
        )
        status += "" if offered else "; this delay is not on offer"
        status += f"; a rougher estimate, from {row['draws']} draws" if row["draws"] < table["draws"].max() else ""
        mean = {} if plan.fit.study.has_data else {"infections": f"{about(row[plan.ranked])} on average"}
        results[",".join(map(str, places[name].values()))] = {
            **{key: str(estimate_in(row, outcome)) for key, outcome in _SHOWN.items()},
            **mean,
            "status": status,
        }
    labels = {
        "participation": [f"{level * 100:.4g}%" for level in levels["participation"]],
        "rounds": list(map(describe_rounds, levels["rounds"])),
        "delay": [f"{level:g}" for level in levels["delay"]],
    }
    return {
        "labels": labels,
        "start": places.get(plan.shown.name, next(iter(places.values()))),
        "results": results,
    }
