"""A large campus, and its weekly update.

The first table times a fresh `run` of ten weeks of Ohio State, and an `update` for the tenth. The second fits the
first four weeks of a 14-week term at Harvard, updates it ten times, and sets the last fit beside a fresh one. Two fresh
fits with different seeds show what chance does. A shift is in the fresh fit's standard deviations.
Rates are compared on the log scale, where the largest changes come from the long lower tail of a week's rate.
"""

import numpy as np
import pandas as pd

import campusscreen as cs
from benchmarks.commands import ohio_state
from benchmarks.measuring import Inputs, run_command
from benchmarks.terms import load_terms

_TERM, _FIRST_WEEKS, _UPDATES = "harvard-spring-2021", 4, 10


def _differences(name: str, fit: cs.Fit, fresh: cs.Fit) -> dict[str, str]:
    own, other = (np.log(one.draws) for one in (fit, fresh))
    shifts, spreads = (own.mean() - other.mean()).abs() / other.std(), (own.std() / other.std() - 1).abs()
    averted = [cs.compare(one).at["actual", "averted"] for one in (fit, fresh)]
    return {
        "Beside a fresh fit": name,
        "Shift: median, largest": f"{shifts.median():.2f}, {shifts.max():.2f}",
        "Change in spread: median, largest": f"{spreads.median():.0%}, {spreads.max():.0%}",
        "Averted": "{:,.0f} and {:,.0f}".format(*averted),
    }


def measure(inputs: Inputs) -> list[pd.DataFrame]:
    study, out, times = ohio_state(inputs.data), inputs.cache / "updated", []
    for seed in (1, 2, 3):
        run_command("run", *study, "--seed", seed, "--until", "2020-11-15", "--out", out)
        update, run = run_command("update", out), run_command("run", *study, "--seed", seed, "--out", out)
        times.append((seed, str(run), str(update), f"{run.seconds / update.seconds:.1f}"))
    term, fit, full = next(term for term in load_terms(inputs.data) if term.name == _TERM), None, 0
    for weeks in range(_FIRST_WEEKS, _FIRST_WEEKS + _UPDATES + 1):
        fit = cs.fit(term.study(weeks), start=fit, progress=False)
        full += any(remark.startswith("This is a full fit") for remark in fit.warnings)
    fresh, other = (cs.fit(fit.study, seed, progress=False) for seed in (2, 3))
    rows = [
        _differences(f"{_UPDATES} updates, {full} of them full fits", fit, fresh),
        _differences("Another fresh fit", other, fresh),
    ]
    return [pd.DataFrame(times, columns=["Seed", "`run`", "`update`", "Times as fast"]), pd.DataFrame(rows)]
