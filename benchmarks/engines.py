"""Where the diffusion strays from discrete counts.

Each engine's mean over 4,000 runs is set against that of `jump`, for eight weeks of a steady epidemic with half the
campus tested weekly. Chance alone moves the first row by a few points.
"""

import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs, as_table
from campusscreen.reproduction.hybrid import PAPERS_POINT

WEEKS, RUNS = 8, 4000
POINT = {
    "initial_community": 0.002,
    "initial_campus": 0.002,
    "beta_community": 0.14,
    "beta_campus": 0.17,
    "beta_cross": 0.04,
}


def compare_engines(population: int) -> dict[str, object]:
    table = pd.DataFrame({"week_start": pd.date_range("2021-09-06", periods=WEEKS, freq="7D")})
    study = cs.load_study(table.assign(tests=population // 2, positives=0), campus=population, community=20_000)
    runs = {engine: cs.simulate(study, POINT, RUNS, engine=engine) for engine in ("jump", "diffusion", "mixed")}
    exact = runs.pop("jump")
    row: dict[str, object] = {
        "People": f"{population:,}",
        "Infections a week": round(float(exact["campus_infections"].mean()) / WEEKS, 1),
    }
    for engine, own in runs.items():
        for name, series in (("infections", "campus_infections"), ("positives", "positives")):
            row[f"`{engine}`: {name}"] = f"{float(own[series].mean() / exact[series].mean()) - 1:+.0%}"
    return row


def measure(_: Inputs) -> list[pd.DataFrame]:
    liege = cs.load_study("liege")
    exact, limit = (
        float(cs.simulate(study, PAPERS_POINT, runs, engine=engine)["campus_infections"].mean())
        for study, runs, engine in ((liege, RUNS, "jump"), (liege.replace(step_days=0.01), 1, "ode"))
    )
    return [
        pd.DataFrame(map(compare_engines, [500, 2000, 5000, 12_000, 30_000, 80_000])),
        as_table([("Liège campus infections: `jump`, and `ode` at 0.01 day", f"{exact:,.0f} and {limit:,.0f}")]),
    ]
