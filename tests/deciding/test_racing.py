"""A plan that races its candidates, against one that gives each of them every draw."""

import numpy as np
import pytest

import campusscreen as cs
from campusscreen.analyses.planning import racing

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
OFFER = {"weeks": 3, "rounds_per_week": [1, 2], "delay_days": [0.5, 2], "draws": 320}
LEVELS = {"participation": [0.1, 0.2, 0.35, 0.5, 0.6, 0.75, 0.9]}


@pytest.mark.parametrize(
    "limit", ["assays", *(pytest.param(one, marks=pytest.mark.slow) for one in ("cap", "none is kept"))]
)
def test_a_race_has_the_answer_of_the_whole_search(default_fit, monkeypatch, limit):
    options = {"assays": {"max_weekly_assays": 12_000}, "none is kept": {"max_infections": 1}}.get(limit)
    if options is None:
        tried = cs.plan(default_fit, **OFFER, **LEVELS, progress=False).table
        options = {"max_infections": tried["campus_infections_high"].median(), "probability": 0.95}
    raced = cs.plan(default_fit, **OFFER, **LEVELS, **options, progress=False)
    monkeypatch.setattr(racing, "FEW_PROGRAMMES", np.inf)
    whole = cs.plan(default_fit, **OFFER, **LEVELS, **options, progress=False)

    assert raced.advice == whole.advice
    flags, finished = ["frontier", "recommended", "tied"], raced.table["draws"] == OFFER["draws"]
    assert raced.table[flags].equals(whole.table[flags])
    assert raced.table[finished].equals(whole.table[finished])
    assert finished[raced.table[flags].any(axis=1)].all() and not finished.all()
    assert (whole.table["draws"] == OFFER["draws"]).all()
    error = (raced.table["campus_infections"] - whole.table["campus_infections"]).abs()
    assert (error < 0.05 * (whole.table["campus_infections_high"] - whole.table["campus_infections_low"])).all()
