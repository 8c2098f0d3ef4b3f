"""The product as it is installed, away from the checkout, and the notebooks."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]


def run(*arguments, **options):
    ran = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, **options)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def install(source, folder):
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", folder / "site", source)
    (folder / "home").mkdir()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "MPL"))}
    places = {"PYTHONPATH": folder / "site", "HOME": folder / "home", "TMPDIR": folder / "home"}
    return {"cwd": folder / "home", "env": kept | {name: str(path) for name, path in places.items()}}


def test_a_wheel_runs_the_main_job_and_writes_only_its_result(tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    there = install(next(tmp_path.glob("*.whl")), tmp_path)
    assert str(tmp_path) in run(sys.executable, "-c", "import campusscreen; print(campusscreen.__file__)", **there)
    program = tmp_path / "site" / "bin" / "campusscreen"
    assert "Screening prevented" in run(program, "run", "liege", "--effort", 0.1, "--out", "out", **there)
    assert [path.name for path in there["cwd"].iterdir()] == ["out"]
    assert "study.toml" in run(program, "new", "mine", **there)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is no clone")
def test_a_git_url_installs_and_runs_with_nowhere_to_keep_a_cache(tmp_path, point):
    there = install(f"git+{ROOT.as_uri()}", tmp_path)
    # Permissions do not bind root, so a file stands wherever a cache folder would go.
    for folder in {path.parent for path in (tmp_path / "site").rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "home" / ".cache").touch()
    pairs = [f"{name}={value}" for name, value in point.items()]
    table = run(sys.executable, "-m", "campusscreen", "simulate", "liege", "--engine", "ode", *pairs, **there)
    assert "campus_infections,,9565." in table


@pytest.mark.parametrize("name", sorted(path.name for path in ROOT.glob("notebooks/*.ipynb")))
def test_a_notebook_runs(name, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(ROOT / "notebooks" / name, as_version=4)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
