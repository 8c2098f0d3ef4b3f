import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import campusscreen as cs
from campusscreen.cli import main

ROOT = Path(__file__).parents[1]
SAVED_FIT = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the shared folder is absent")
    return folder


@pytest.fixture(scope="session")
def liege():
    return cs.load_study("liege")


@pytest.fixture
def point():
    """The best point of Arnst et al. (2022)."""
    return {
        "initial_community": 0.00052,
        "initial_campus": 0.0057,
        "beta_community": 0.226,
        "beta_campus": 0.243,
        "beta_cross": 0.1,
    }


@pytest.fixture(scope="session")
def make_study():
    """Make a study of weekly counts, under the paper's course of an infection unless `course` says otherwise."""

    def make(positives, tests=5000, cases=None, campus=10_000, community=100_000, **settings):
        weeks = pd.date_range("2021-09-06", periods=len(positives), freq="7D")
        table = pd.DataFrame({"week_start": weeks, "tests": tests, "positives": positives})
        if cases is not None:
            table["community_cases"] = cases
        return cs.load_study(table, campus=campus, community=community).replace(**{"course": "paper", **settings})

    return make


@pytest.fixture(scope="session")
def small_fit():
    """A fit of Liège, cut to 200 draws."""
    return cs.load_fit(SAVED_FIT)


@pytest.fixture(scope="session")
def default_fit():
    """A quick fit of the default model, with weekly rates and a community."""
    return cs.fit(cs.load_study("state-university").replace(weeks=5), effort=0.25, progress=False)


@pytest.fixture(scope="session", params=["default", "format-1", "format-1-college"])
def any_fit(request):
    """The default model, then Liège and a small college with discrete counts as they were saved in format 1."""
    if request.param == "default":
        return request.getfixturevalue("default_fit")
    return cs.load_fit(SAVED_FIT.with_name(request.param))


@pytest.fixture(scope="session")
def result_folder(small_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("result")
    small_fit.save(folder)
    return folder


@pytest.fixture
def out(result_folder, tmp_path):
    """A folder that holds a whole result, for a test to change."""
    return shutil.copytree(result_folder, tmp_path / "out")


@pytest.fixture
def command(capsys, monkeypatch):
    """Run the command line in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["campusscreen", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(arguments, ended.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def python():
    """Run a script in a new process."""

    def run(script, *arguments, **options):
        return subprocess.run(
            [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
        )

    return run
