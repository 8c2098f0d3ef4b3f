"""A real scheduler and worker processes, on loopback."""

import socket
import threading
import time

import pandas as pd
import pytest
from distributed import Client

import campusscreen as cs
from campusscreen.cluster import local_cluster, spread

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def client(cluster):
    with Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.parametrize(("engine", "runs"), [("diffusion", 40_000), ("jump", 130)])
def test_simulations_are_the_same_on_a_cluster(client, liege, point, engine, runs):
    parameters = pd.DataFrame([point] * runs).assign(beta_campus=lambda rows: rows.index / runs / 5)
    here, there = (
        cs.simulate(liege, parameters, engine=engine, stop_after=3, client=where) for where in (None, client)
    )
    assert there.identical(here)


@pytest.mark.slow
def test_a_sweep_is_the_same_on_a_cluster(client, small_fit):
    settings = {"participation": [0.2, 0.4, 0.6, 0.8, 0.9], "delay_days": [0, 0.5, 1, 2, 3], "progress": False}
    assert cs.sweep(small_fit, client=client, **settings).equals(cs.sweep(small_fit, **settings))


@pytest.mark.slow
def test_a_plan_is_the_same_through_a_schedulers_address(client, command, out):
    plans = []
    for where in ([], ["--scheduler", client.scheduler.address]):
        assert command("plan", out, "--weeks", 2, "--budget", 50_000, *where).returncode == 0
        plans.append((out / "plan.csv").read_text())
    assert plans[0] == plans[1]


def test_a_tasks_own_error_is_not_blamed_on_the_scheduler(client, tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        list(spread(client, open, [(tmp_path / "absent",)]))


def test_a_worker_on_another_version_is_named(client, liege, point):
    def pretend(version):
        __import__("campusscreen").__version__ = version

    worker = list(client.nthreads())[:1]
    client.run(pretend, "0.0.1", workers=worker)
    try:
        with pytest.raises(cs.InputError, match=f"{worker[0]} has campusscreen 0.0.1"):
            cs.simulate(liege, point, client=client)
    finally:
        client.run(pretend, cs.__version__)


@pytest.mark.slow
def test_killing_a_worker_mid_job_changes_nothing(cluster, client, liege, point):
    processes = {nanny.worker_address: nanny.process.process._process for nanny in cluster.workers.values()}
    killed = []

    def kill_a_busy_worker():
        deadline = time.monotonic() + 30
        while not killed and time.monotonic() < deadline:
            busy = [address for address, tasks in client.processing().items() if tasks]
            if busy:
                processes[busy[0]].kill()
                killed.append(busy[0])

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    there = cs.simulate(liege, point, 300_000, client=client)
    killer.join()
    assert killed and killed[0] not in client.nthreads()
    assert there.identical(cs.simulate(liege, point, 300_000))


def test_a_scheduler_that_is_not_there_gets_a_clear_error(command, out):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        ran = command("plan", out, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert ran.returncode == 2
    assert "no Dask scheduler answers" in ran.stderr


@pytest.mark.slow
def test_one_bad_study_does_not_stop_a_batch_and_a_rerun_skips_what_is_done(command, tmp_path, monkeypatch):
    (tmp_path / "bad.toml").write_text("[campus]\npopulation = -1\n")
    arguments = ["batch", tmp_path / "bad.toml", "liege", "--effort", 0.05, "--out", tmp_path / "out"]
    ran = command(*arguments, "--workers", 2)
    assert ran.returncode == 2 and "1 of 2 studies failed" in ran.stderr
    assert len(cs.load_fit(tmp_path / "out" / "liege").draws) == 10_000
    monkeypatch.delattr("campusscreen.api.batch.fit_somehow")
    assert command(*arguments).stdout == ran.stdout


@pytest.mark.slow
def test_a_calibration_is_the_same_on_a_cluster(client, liege):
    here, there = (cs.calibrate(liege, held_out=0, fits=1, effort=0.05, client=where) for where in (None, client))
    assert there.ranks.equals(here.ranks)
