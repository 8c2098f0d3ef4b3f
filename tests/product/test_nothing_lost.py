"""Kills, full disks, rival runs and damaged files."""

import errno
import itertools
import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest

import campusscreen as cs
from campusscreen.files.folder import Folder
from campusscreen.storage.saved_fit import digest

OLD = {"a.csv": "old", "deep/b.csv": "old", "only-old.csv": "old"}
NEW = {"a.csv": "new", "deep/b.csv": "new", "only-new.csv": "new"}
KILLED_AT_A_STEP = """
import os, sys
from campusscreen.files.folder import Folder

steps = iter(range(int(sys.argv[2])))

def die_in_time(event, details):
    changes_disk = event in ("open", "os.rename", "os.remove", "os.rmdir", "os.mkdir")
    if changes_disk and sys.argv[1] in str(details[0]) and next(steps, None) is None:
        os._exit(9)

sys.addaudithook(die_in_time)
Folder(sys.argv[1]).write({"fit": %r})
"""


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_text() for path in folder.rglob("*.csv")}


def visible(folder):
    return {name: text for name, text in contents(folder).items() if not name.startswith(".")}


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_kill_at_any_step_leaves_the_old_result_or_the_new(python, tmp_path):
    outcomes = []
    for step in itertools.count():
        folder = Folder(tmp_path / str(step))
        folder.write({"fit": OLD})
        ran = python(KILLED_AT_A_STEP % NEW, folder.path, step)
        outcomes.append(folder.read(lambda folder=folder: visible(folder.path)))
        folder.write({"fit": NEW})
        assert contents(folder.path) == NEW
        if ran.returncode != 9:
            break
    assert ran.returncode == 0, ran.stderr
    assert outcomes == [OLD] * outcomes.count(OLD) + [NEW] * outcomes.count(NEW)
    assert min(outcomes.count(OLD), outcomes.count(NEW)) > 5


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left on device"), cs.InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_full_disk_or_ctrl_c_leaves_the_earlier_result(small_fit, out, monkeypatch, fault, raised):
    before, writes = snapshot(out), iter(range(5))

    def fail_in_time(file):
        if next(writes, None) is None:
            raise fault

    monkeypatch.setattr(os, "fsync", fail_in_time)
    with pytest.raises(raised):
        replace(small_fit, study=small_fit.study.replace(name="another")).save(out)
    assert snapshot(out) == before


def test_figures_that_fail_cost_nothing_else(small_fit, tmp_path, monkeypatch):
    monkeypatch.setattr("campusscreen.report.gallery.plot_corner", lambda *given: 1 / 0)
    monkeypatch.setattr("campusscreen.style.Figure.savefig", lambda *_, **__: {}["font"])
    with pytest.warns(cs.CampusscreenWarning, match="could not be drawn"):
        small_fit.save(tmp_path)
    assert cs.load_fit(tmp_path).identity == small_fit.identity
    assert "Screening prevented" in (page := (tmp_path / "report.html").read_text())
    assert "could not be drawn" in page and "<img" not in page


def test_a_report_that_fails_leaves_the_earlier_result_and_the_new_fit(small_fit, out, monkeypatch):
    before = snapshot(out)
    monkeypatch.setattr("campusscreen.storage.results.summarise", lambda findings: 1 / 0)
    with pytest.raises(ZeroDivisionError, match="The fit is safe in"):
        replace(small_fit, study=small_fit.study.replace(name="another")).save(out)
    assert cs.load_fit(out / "rescued").study.name == "another"
    assert all(path.read_bytes() == old for path, old in before.items() if path.name != "campusscreen-files.json")


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_file_system_without_flock_takes_results(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    for files in (OLD, NEW):
        Folder(tmp_path).write({"fit": files})
    assert contents(tmp_path) == NEW


def test_rival_writers_do_not_mix(tmp_path):
    def write(number):
        Folder(tmp_path).write({"fit": dict.fromkeys([f"own-{number}.csv", *OLD], str(number))})

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(12)))
    assert len(set(contents(tmp_path).values())) == 1
    assert len(contents(tmp_path)) == len(OLD) + 1


def test_a_new_fit_drops_stale_results_and_keeps_the_users_files(small_fit, out, command):
    command("forecast", out)
    plan = cs.plan(small_fit, 2, participation=0.5, rounds_per_week=1)
    forecast = (out / "forecast.csv").read_text()
    (out / "figures" / "mine.png").write_text("mine")
    replace(small_fit, arrays={**small_fit.arrays, "values": small_fit.values[::-1].copy()}, _filtered={}).save(out)
    assert not (out / "forecast.csv").exists() and 'id="forecast"' not in (out / "report.html").read_text()
    assert (out / "figures" / "mine.png").read_text() == "mine"
    assert (out / "history" / "summary-2020-10-25.json").is_file()
    assert (out / "history" / "forecast-2020-10-25.csv").read_text() == forecast
    with pytest.raises(cs.InputError, match="another run may have replaced it"):
        plan.save(out)


def test_a_users_file_with_one_of_our_names_stops_the_run_at_once(command, tmp_path):
    (tmp_path / "draws.csv").write_text("mine")
    assert "draws.csv is in the way" in command("run", "liege", "--out", tmp_path).stderr
    assert contents(tmp_path) == {"draws.csv": "mine"}


def test_a_moved_fit_opens_in_a_new_process_without_pickle_or_torch(python, out, small_fit, tmp_path):
    script = """
import sys, campusscreen as cs
sys.addaudithook(lambda event, _: event == "pickle.find_class" and sys.exit("unpickled"))
print(cs.load_fit(sys.argv[1]).identity, "torch" in sys.modules)
"""
    ran = python(script, shutil.move(out, tmp_path / "moved é"))
    assert ran.stdout.split() == [small_fit.identity, "False"], ran.stderr


@pytest.mark.parametrize("name", ["fit.json", "study.toml", "weekly.csv", "draws.safetensors", "weights.safetensors"])
@pytest.mark.parametrize("damage", [lambda path: os.truncate(path, path.stat().st_size // 2), Path.unlink])
def test_a_damaged_fit_gets_a_clear_error(out, name, damage):
    damage(out / "saved-fit" / name)
    with pytest.raises(cs.InputError, match=r"is damaged|no saved fit"):
        cs.load_fit(out)


@pytest.mark.parametrize("name", ["saved-fit/fit.json", "summary.json"])
def test_a_newer_fit_asks_for_an_upgrade(out, name):
    (out / name).write_text(json.dumps({**json.loads((out / name).read_text()), "format": 4}))
    with pytest.raises(cs.InputError, match="Upgrade"):
        cs.load_fit(out)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("weekly.csv", "../other.csv", "other files"), ("population = 28371", "population = 29371", "does not match")],
)
def test_an_edited_fit_with_fresh_checksums_is_still_checked(out, old, new, cause):
    study, index = out / "saved-fit" / "study.toml", out / "saved-fit" / "fit.json"
    study.write_text(study.read_text().replace(old, new))
    written = json.loads(index.read_text())
    written["sha256"]["study.toml"] = digest("study.toml", study.read_bytes())
    index.write_text(json.dumps(written))
    with pytest.raises(cs.InputError, match=cause):
        cs.load_fit(out)


def test_a_folders_list_cannot_name_files_outside_it(tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "campusscreen-files.json").write_text('{"groups": {"fit": ["../mine.csv"]}}')
    Folder(tmp_path / "out").write({"fit": NEW})
    assert (tmp_path / "mine.csv").read_text() == "mine"


@pytest.mark.parametrize("held", ["a.csv", "deep/b.csv", "only-old.csv"])
def test_a_file_that_another_program_holds_open_leaves_the_earlier_result(tmp_path, monkeypatch, held):
    def as_on_windows(act):
        def refusing(*paths, **options):
            if str(tmp_path / held) in map(str, paths):
                raise PermissionError(errno.EACCES, "Permission denied", str(tmp_path / held))
            return act(*paths, **options)

        return refusing

    Folder(tmp_path).write({"fit": OLD})
    before = snapshot(tmp_path)
    with monkeypatch.context() as patched:
        for name in ("replace", "rename", "unlink"):
            patched.setattr(os, name, as_on_windows(getattr(os, name)))
        with pytest.raises(cs.InputError, match=f"Close {Path(held).name} if it is open"):
            Folder(tmp_path).write({"fit": NEW})
    assert snapshot(tmp_path) == before
    Folder(tmp_path).write({"fit": NEW})
    assert contents(tmp_path) == NEW
