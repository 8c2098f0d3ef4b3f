"""Ten times the work.

Each is timed within one process, at its best of three. Memory is the most that NumPy and Python held during the
larger job, beside the size of what it returns. In 100 weeks the epidemic dies out, and the default engine then follows
discrete counts, which is slower. The second table is of `compare`, for 3,000 people with influenza, when tests and a
cut in contacts hold throughout, or come and go with each run's own cases. Its rows are timed once.
"""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs, best_seconds
from campusscreen.reproduction.hybrid import PAPERS_POINT

_TRIGGER = {"positives_per_week": 10, "lift_below": 5}


def _study(weeks: int) -> cs.Study:
    table = pd.DataFrame({"week_start": pd.date_range("2021-09-06", periods=weeks, freq="7D")})
    return cs.load_study(table.assign(tests=10_000, positives=200), campus=30_000, community=200_000)


def _reading(folder: Path, rows: int) -> Callable[[], object]:
    """Return the reading of 100 days, with a row for each day and testing site."""
    days, sites = np.meshgrid(pd.date_range("2021-09-06", periods=100), np.arange(rows // 100))
    table = pd.DataFrame({"date": days.ravel(), "site": sites.ravel(), "tests": 10, "positives": sites.ravel() % 2})
    table.to_csv(folder / f"{rows}.csv", index=False)
    text = (
        f'campus.population = 90000\ncommunity.population = 900000\ndata = {{ file = "{rows}.csv", sum_over = "site" }}'
    )
    (folder / f"{rows}.toml").write_text(text)
    return partial(cs.load_study, folder / f"{rows}.toml")


def _in_weeks(engine: str, weeks: int) -> Callable[[], object]:
    return partial(cs.simulate, _study(weeks), PAPERS_POINT, 30_000, engine=engine)


def _in_groups(groups: int) -> Callable[[], object]:
    people = {f"hall-{number}": 30_000 // groups for number in range(groups)}
    return partial(cs.simulate, _study(10).replace(groups=people), PAPERS_POINT, 10_000)


def _triggered(weeks: int, trigger: dict[str, int] | None) -> Callable[[], object]:
    campus = {"population": 3000, "groups": {"students": 2400, "staff": 600}}
    fit = cs.fit(cs.load_study("influenza").replace(weeks=weeks, campus=campus, scenarios=None), progress=False)
    policy = cs.Policy(participation=0.6, rounds_per_week=2, contact_cut=0.3, trigger=trigger)
    return partial(cs.compare, fit, {"it": policy})


def _trigger_row(weeks: int) -> tuple[object, ...]:
    plain, lifting = (best_seconds(_triggered(weeks, trigger), repeat=1) for trigger in (None, _TRIGGER))
    return weeks, f"{plain:.1f} s", f"{lifting:.1f} s", f"{lifting / plain:.1f}"


def _row(name: str, job: Callable[[int], Callable[[], object]], size: int) -> tuple[str, ...]:
    small, large = best_seconds(job(size)), best_seconds(work := job(10 * size))
    tracemalloc.start()
    output = getattr(work(), "nbytes", None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    memory = f"{peak / 1e6:.0f} MB" + (f", for {output / 1e6:.0f} MB" if output else "")
    return name, f"{size:,} to {10 * size:,}", f"{small:.2f} to {large:.2f} s", f"{large / small:.1f}", memory


def measure(_: Inputs) -> list[pd.DataFrame]:
    liege = cs.load_study("liege")
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            _row("Weeks, for 30,000 runs", partial(_in_weeks, "auto"), 10),
            _row("The same on `diffusion`", partial(_in_weeks, "diffusion"), 10),
            _row("Groups, for 10,000 runs", _in_groups, 1),
            _row("Runs", lambda runs: partial(cs.simulate, liege, PAPERS_POINT, runs), 50_000),
            _row(
                "Draws, a run each",
                lambda rows: partial(cs.simulate, liege, pd.DataFrame([PAPERS_POINT] * rows)),
                50_000,
            ),
            _row("Rows of a file", partial(_reading, Path(folder)), 10_000),
        ]
    triggers = pd.DataFrame(
        map(_trigger_row, (14, 36, 104)), columns=["Weeks", "Throughout", "On a trigger", "Times as long"]
    )
    return [pd.DataFrame(rows, columns=["What grows", "Size", "Time", "Times as long", "Memory"]), triggers]
