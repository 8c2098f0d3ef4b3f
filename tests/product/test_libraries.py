"""The product among the libraries that it stands on."""

import pickle
import shutil

import matplotlib as mpl
import pytest

import campusscreen as cs
from campusscreen.style import to_bytes

pytestmark = pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
KERNEL = """
from simulator.compiling import kernel

@kernel
def double(number):
    return 2 * number

print(double(21))
"""


def test_copies_of_sbis_simulator_do_not_repeat_their_noise(liege, point):
    import torch

    simulator, theta = cs.sbi_problem(liege, seed=1).simulator, torch.tensor([list(point.values())] * 10)
    results = torch.vstack([pickle.loads(pickle.dumps(simulator))(theta) for _ in range(4)])
    assert len(results.unique(dim=0)) == 40


def test_sbis_counts_have_labels(liege):
    prior, simulator, observation = problem = cs.sbi_problem(liege)
    counts = simulator.to_counts(observation)
    assert list(counts) == problem.labels == list(simulator.to_counts(simulator(prior.sample((3,)))))
    assert counts["community_cases 2020-09-21"].item() == liege.data["community_cases"][1]


def trained_by_sbi(study, simulations, epochs):
    import torch
    from sbi.inference import NPE

    torch.manual_seed(1)
    prior, simulator, observation = cs.sbi_problem(study, seed=1)
    theta = prior.sample((simulations,))
    trainer = NPE(prior, show_progress_bars=False).append_simulations(theta, simulator(theta).log1p())
    trainer.train(max_num_epochs=epochs)
    return trainer.build_posterior().set_default_x(observation.log1p())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_posterior_of_stock_sbi_is_corrected_to_our_own(liege, default_fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where sbi writes its logs
    for own in (cs.fit(liege, effort=0.3, progress=False), default_fit):
        posterior = trained_by_sbi(own.study, 4000, 15)
        fit = cs.fit(own.study, 2, effort=0.3, start=posterior, progress=False)
        assert fit.trustworthy and not any("full fit" in warning for warning in fit.warnings)
        assert ((fit.draws.mean() - own.draws.mean()).abs() < 0.35 * own.draws.std()).all()
        assert fit.log_evidence == pytest.approx(own.log_evidence, abs=1)
    fit.save("out")
    assert cs.load_fit("out").draws.equals(fit.draws)
    with pytest.raises(cs.InputError, match="Train it on sbi_problem of this study, which has 5 parameters"):
        cs.fit(liege, start=posterior)
    with pytest.raises(cs.InputError, match="what sbi's build_posterior returns"):
        cs.fit(liege, start=posterior.posterior_estimator)


@pytest.mark.slow
def test_torchs_global_state_neither_counts_nor_changes(liege):
    import torch

    def draws():
        network = cs.train_network(liege, 2000, epochs=1, progress=False)
        return network.draws(liege)

    usual = draws()
    torch.set_default_dtype(torch.float64)
    try:
        state = torch.manual_seed(9).get_state()
        assert draws().equals(usual)
        assert torch.get_default_dtype() == torch.float64 and torch.get_rng_state().equal(state)
    finally:
        torch.set_default_dtype(torch.float32)


@pytest.mark.slow
def test_matplotlibs_settings_neither_count_nor_change(small_fit):
    usual = to_bytes(small_fit.figures()["positives"])
    with mpl.rc_context({"font.size": 30, "lines.linewidth": 9, "savefig.bbox": "tight"}):
        assert to_bytes(small_fit.figures()["positives"]) == usual
        assert mpl.rcParams["font.size"] == 30


def test_results_come_back_from_another_process(small_fit):
    plan = cs.plan(small_fit, 2, participation=0.5, rounds_per_week=1, progress=False)
    fit, again = pickle.loads(pickle.dumps((small_fit, plan)))
    assert cs.compare(fit).equals(cs.compare(small_fit))
    assert again.advice == plan.advice


def test_a_damaged_kernel_cache_costs_only_a_compilation(python, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "small.py").write_text(KERNEL)
    assert python("import small", cwd=tmp_path).stdout == "42\n"
    files = list(tmp_path.glob("cache/**/*.nbc"))
    assert files
    for path in files:
        content = path.read_bytes()
        path.write_bytes(content[:500] + bytes(200) + content[700:])
    assert python("import small", cwd=tmp_path).stdout == "42\n"
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert python("import small", cwd=tmp_path).stdout == "42\n"


@pytest.mark.parametrize(
    "change",
    [
        "del caching.IndexDataCacheFile",
        "caching.FunctionCache.__init__ = lambda self, function, more: None",
        "caching.IndexDataCacheFile._dump = None",
    ],
)
def test_a_numba_with_other_cache_hooks_costs_only_a_compilation(python, tmp_path, monkeypatch, change):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "small.py").write_text(KERNEL)
    ran = python(f"from numba.core import caching; {change}; import small", cwd=tmp_path)
    assert ran.stdout == "42\n", ran.stderr


def test_a_share_a_rounding_error_above_one_is_one():
    assert cs.Policy(participation=1.0000000000000002).participation == 1


@pytest.mark.parametrize("name", ["renewal", "continuous"])
def test_a_companions_result_comes_back_with_its_figure(name):
    result = getattr(cs.models, name)()
    again = pickle.loads(pickle.dumps(result))
    assert again.table.equals(result.table)
    assert to_bytes(again.figure) == to_bytes(result.figure)
