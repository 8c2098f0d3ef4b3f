"""Five terms of one disease.

Covasim's agents make 36 terms, nine for each of four diseases. The nine share the periods, the share with symptoms, the
test, how many seek care and how well they isolate. Each has its own transmission, town, contacts with that town and
programme. A fit gets every series, summed over the groups, and an effort of 0.5. The first four terms are fitted in a
chain, each the prior of the next. Each of the other five is then fitted alone, and as the chain's fifth term.

Widths are of 90% intervals, on the scale asinh(count ÷ 100), and the score is as for the worlds above. The last column
of the second table is the mean ratio of the two widths in one world, with its standard error.
"""

import json
import runpy
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs
from benchmarks.terms import on_every_core
from benchmarks.worlds import answers_of

DISEASES, _CHAINED, _JUDGED, _EFFORT = (12100, 12200, 12300, 12400), 4, 5, 0.5
_CHAIN_EFFORT = 1
_WIDE = {
    "latent_days": (3.5, 1.6, 9),
    "presymptomatic_days": (2.5, 1.1, 6),
    **dict.fromkeys(("symptomatic_days", "asymptomatic_days", "community_infectious_days"), (6, 2.2, 16)),
    **dict.fromkeys(("symptomatic_share", "seeks_test_share"), (0.5, 0.05, 0.95)),
    "sensitivity": (0.7, 0.2, 0.97),
    "positive_tail_days": (3, 0.5, 20),
    "weekly_change": (0.25, 0.07, 0.8),
}
PRIORS = {
    "The preset's": {},
    "Wide": {name: dict(zip(("median", "low", "high"), ends, strict=True)) for name, ends in _WIDE.items()},
}
_MAKE = """
import runpy, sys
script, folder, disease, seed = sys.argv[1:]
make = runpy.run_path(script)
shared = "latent_days infectious_days symptomatic_share seeks_care test sensitivity leak".split()
make["main"](folder, seed, 1, **{name: getattr(make["draw"](int(disease)), name) for name in shared})
"""


def _world(inputs: Inputs, disease: int, number: int) -> Path:
    world = inputs.cache / "pooling" / f"world-{disease + number}"
    if not (world / "series.toml").exists():
        given = (inputs.worlds / "make.py", world.parent, str(disease), str(disease + number))
        subprocess.run([inputs.covasim, "-c", _MAKE, *given], check=True)
    return world


def _fit(world: Path, priors: str, effort: float, earlier: cs.Fit | None) -> cs.Fit:
    rows = pd.read_csv(world / "series.csv").replace({"students": "all", "staff": "all"})
    totals = rows.groupby(["start", "days", "group", "series"], as_index=False).sum()
    study = cs.load_study(world / "series.toml").replace(groups=None, data=totals).replace(prior=PRIORS[priors] or None)
    return cs.fit(study, effort=effort, progress=False, prior=earlier)


def _judged(inputs: Inputs, priors: str, disease: int) -> list[dict[str, object]]:
    if (kept := inputs.cache / "pooling" / f"{priors}-{disease}.json").exists():
        return json.loads(kept.read_text())
    warnings.simplefilter("ignore", cs.CampusscreenWarning)
    judge, chain, rows = runpy.run_path(str(inputs.worlds / "score.py"))["judge"], None, []
    for number in range(1, _CHAINED + 1):
        chain = _fit(_world(inputs, disease, number), priors, _CHAIN_EFFORT, chain)
    for number in range(_CHAINED + 1, _CHAINED + _JUDGED + 1):
        world = _world(inputs, disease, number)
        truth = json.loads((world / "truth.json").read_text())
        for way, earlier in (("Alone", None), ("As the fifth term", chain)):
            answers = answers_of(_fit(world, priors, _EFFORT, earlier))
            about = {"priors": priors, "fit": way, "seed": disease + number, "trusted": answers["trusted"]}
            rows += [
                about | {"quantity": name, **judge(name, own, truth[name])}
                for name, own in answers["quantiles"].items()
            ]
    kept.write_text(json.dumps(rows, default=float))
    return rows


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    rows = pd.DataFrame([row for own in on_every_core(_judged, [(inputs, one) for one in DISEASES]) for row in own])
    effects = rows[rows["quantity"].str.startswith("averted")].groupby("fit")
    overall = effects[["bias", "width", "score"]].mean().round(2).rename(columns=str.capitalize)
    overall.insert(0, "Effects held", effects["covered"].mean().map("{:.0%}".format))
    overall["Fits that passed their checks"] = rows.drop_duplicates(["fit", "seed"]).groupby("fit")["trusted"].sum()
    widths = rows.pivot_table("width", ["quantity", "seed"], "fit")
    ratios = np.log(widths["As the fifth term"] / widths["Alone"]).groupby("quantity")
    each = rows.pivot_table("covered", "quantity", "fit").map("{:.0%}".format)
    each.columns = ["Held, alone", "Held, as the fifth term"]
    each["Width, over that alone"] = ratios.agg(lambda own: f"{np.exp(own.mean()):.2f} ± {own.sem():.2f}")
    return [overall.rename_axis("Fitted").reset_index(), each.rename_axis("Quantity").reset_index()]
