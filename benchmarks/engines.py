"""Where the diffusion strays from whole people: each engine against `jump`, as a campus's infections get fewer.

Run with: python -m benchmarks.engines
"""

import pandas as pd

import campusscreen as cs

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
        "people": population,
        "infections a week": round(float(exact["campus_infections"].mean()) / WEEKS, 1),
    }
    for engine, own in runs.items():
        for name, series in (("infections", "campus_infections"), ("positives", "positives")):
            row[f"{engine}: {name}"] = f"{float(own[series].mean() / exact[series].mean()) - 1:+.0%}"
    return row


if __name__ == "__main__":
    print(pd.DataFrame(map(compare_engines, [500, 2000, 5000, 12_000, 30_000, 80_000])).to_string(index=False))
