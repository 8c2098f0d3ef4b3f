"""Five terms of one disease.

Covasim's agents make sets of nine terms, each set with its own disease. The nine share the periods, the share with
symptoms, the test, how many seek care and how well they isolate. Each has its own transmission, programme and epidemic
in the town. In three sets each term also has its own contact with the town, as other campuses would. In three more that
contact is the same, and the studies name one `place`. A fit gets every series, summed over the groups. A set's first
four terms are fitted in a chain, each the prior of the next. Each of the other five is then fitted at an effort of 0.5,
alone and as the chain's fifth term. A fit whose chain has a failed fit fails too, and is scored all the same.

Intervals are of 90%, and the scale, the bias and the score are as for the worlds above. With 15 worlds, whose two
effects go together, a coverage is good to about 8 points. The ratio of widths is the geometric mean over the worlds,
with its standard error.

Pooling also adds up whatever the model has wrong. It does not remove a set's bias, and the share caught on campus is
held less often. Four of the six chains have a failed fit. In two the sampler did not converge. In one the terms
disagree on tracing, and in one they take the latent period to 15 days, where the world's is 3.3. Fitted alone, each of
that chain's first two terms has an evidence 30 to 130 times as high for 10 days as for 3, most of it from the town's
counts.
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

# The seed of each set's disease, and whether it is of one campus.
SETS = dict.fromkeys((12200, 12300, 12400), False) | dict.fromkeys((12600, 12700, 12800), True)
_CHAINED, _JUDGED = range(1, 5), range(5, 10)
_DISEASE = ("latent_days", "infectious_days", "symptomatic_share", "seeks_care", "test", "sensitivity", "leak")
_ALONE, _FIFTH = "Alone", "As the fifth term"
_MAKE = """
import runpy, sys
script, folder, disease, seed, *shared = sys.argv[1:]
make = runpy.run_path(script)
make["main"](folder, seed, 1, **{name: getattr(make["draw"](int(disease)), name) for name in shared})
"""


def _world(inputs: Inputs, disease: int, number: int) -> Path:
    world = inputs.cache / "pooling" / f"world-{disease + number}"
    if not (world / "series.toml").exists():
        given = (inputs.worlds / "make.py", world.parent, str(disease), str(disease + number))
        subprocess.run([inputs.covasim, "-c", _MAKE, *given, *_DISEASE, *["town_contacts"] * SETS[disease]], check=True)
    return world


def _fit(world: Path, is_one_campus: bool, effort: float, earlier: cs.Fit | None) -> cs.Fit:
    rows = pd.read_csv(world / "series.csv").replace({"students": "all", "staff": "all"})
    totals = rows.groupby(["start", "days", "group", "series"], as_index=False).sum()
    study = cs.load_study(world / "series.toml").replace(groups=None, data=totals)
    return cs.fit(study.replace(place="One" if is_one_campus else None), effort=effort, progress=False, prior=earlier)


def _judged(inputs: Inputs, disease: int) -> list[dict[str, object]]:
    if (kept := inputs.cache / "pooling" / f"marks-{disease}.json").exists():
        return json.loads(kept.read_text())
    warnings.simplefilter("ignore", cs.CampusscreenWarning)
    judge, chain, rows = runpy.run_path(str(inputs.worlds / "score.py"))["judge"], None, []
    for number in _CHAINED:
        chain = _fit(_world(inputs, disease, number), SETS[disease], 1, chain)
    for number in _JUDGED:
        world = _world(inputs, disease, number)
        truth = json.loads((world / "truth.json").read_text())
        for way, earlier in ((_ALONE, None), (_FIFTH, chain)):
            answers = answers_of(_fit(world, SETS[disease], 0.5, earlier))
            about = {"fit": way, "seed": disease + number, "trusted": answers["trusted"]}
            quantiles = answers["quantiles"].items()
            rows += [about | {"quantity": name, **judge(name, own, truth[name])} for name, own in quantiles]
    kept.write_text(json.dumps(rows, default=float))
    return rows


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    found = zip(SETS.values(), on_every_core(_judged, [(inputs, disease) for disease in SETS]), strict=True)
    rows = pd.concat(pd.DataFrame(own).assign(terms="One campus" if one else "Five campuses") for one, own in found)
    effects = rows[rows["quantity"].str.startswith("averted")].groupby(["terms", "fit"])
    overall = effects[["bias", "width", "score"]].mean().round(2).rename(columns=str.capitalize)
    overall.insert(0, "Effects held", effects["covered"].mean().map("{:.0%}".format))
    fits = rows.drop_duplicates(["fit", "seed"]).groupby(["terms", "fit"])
    overall["Fits that passed their checks"] = fits["trusted"].sum()
    each = rows.pivot_table("covered", ["terms", "quantity"], "fit").map("{:.0%}".format)
    each.columns = [f"Held, {way.lower()}" for way in each.columns]
    widths = rows.pivot_table("width", ["terms", "quantity", "seed"], "fit")
    ratios = np.log(widths[_FIFTH] / widths[_ALONE]).groupby(["terms", "quantity"])
    each["Width, over that alone"] = ratios.agg(lambda own: f"{np.exp(own.mean()):.2f} ± {own.sem():.2f}")
    return [
        overall.rename_axis(["Terms of", "Fitted"]).reset_index(),
        each.rename_axis(["Terms of", "Quantity"]).reset_index(),
    ]
