"""What later releases must keep: public names, arguments, commands and flags, and files of every format."""

import inspect
import json
import re
import shutil
from unittest.mock import patch

import pytest
import typer

import campusscreen as cs
from campusscreen.cli.app import app
from campusscreen.diseases import catalogue
from campusscreen.files.folder import Folder
from campusscreen.model.as_text import study_text
from campusscreen.storage.saved_fit import fit_files
from campusscreen.study.files import read_toml
from campusscreen.study.settings import as_written
from inference.walks import STEP_SPREAD


def present_surface():
    """Return the members and arguments of each public name, and each command's arguments and flags, in order."""
    surface = {"names": list(cs.__all__), "Policy": list(cs.Policy.model_fields)}
    for name in cs.__all__:
        if inspect.isfunction(function := getattr(cs, name)):
            surface[f"{name}()"] = [
                str(parameter.replace(annotation=parameter.empty))
                for parameter in inspect.signature(function).parameters.values()
            ]
    for kind in (cs.Study, cs.Fit, cs.Plan, cs.Calibration, cs.Sensitivity, cs.Network, cs.ModelResult, cs.SbiProblem):
        surface[kind.__name__] = sorted(
            {*dir(kind), *(name for base in kind.__mro__ for name in inspect.get_annotations(base))}
        )
    for name in cs.models.__all__:
        model = getattr(cs.models, name)
        surface[f"models.{name}"] = [*model.analyses, *model.settings.model_fields]
    for name, command in typer.main.get_command(app).commands.items():
        surface[f"campusscreen {name}"] = [parameter.opts[0] for parameter in command.params]
    return surface


def test_the_public_surface_only_grows(root):
    promised, present = json.loads((root / "tests/fixtures/public-surface.json").read_text()), present_surface()
    for name, parts in promised.items():
        assert set(parts.split()) <= set(present[name]), name
        if name.endswith("()"):
            named = [part for part in parts.split() if not part.startswith("**")]
            assert present[name][: len(named)] == named


def test_the_promised_members_are_those_that_the_manual_shows(root):
    promised = json.loads((root / "tests/fixtures/public-surface.json").read_text())
    rows = re.findall(r"^\| `cs\.([A-Z]\w+)` \|(.*)\|$", (root / "docs/commands.md").read_text(), re.MULTILINE)
    shown = {kind: " ".join(sorted(re.findall(r"`(\w+)", members))) for kind, members in rows}
    assert shown == {kind: members for kind, members in promised.items() if kind[0].isupper() and kind != "Policy"}


def test_a_study_of_format_1_opens_whole(root):
    path = root / "tests/fixtures/format-1-study.toml"
    study = cs.load_study(path)
    written = read_toml(path, "")
    written["data"]["participation"] = {"column": []}  # what `participation = false` is short for
    assert as_written(study.settings) == written
    assert study.counts.positives == (0, 0, 0, 0, 1, 4)
    assert "[plan.tests.rapid]" in study_text(study)


@pytest.mark.parametrize(
    ("name", "shape", "first_draw"),
    [("format-1", (200, 5), 0.0008344582662077358), ("format-1-college", (100, 24), 0.0011383344425379507)],
)
def test_a_fit_of_format_1_opens_whole(root, name, shape, first_draw):
    from inference.torch_flow import TorchEstimator

    fit = cs.load_fit(root / "tests/fixtures" / name)
    assert (fit.draws.shape, fit.draws.iloc[0, 0], fit.trustworthy) == (shape, first_draw, True)
    assert list(fit.best) == list(fit.draws)
    again = TorchEstimator.from_arrays(fit.weights).sample(
        fit.problem.summarise(fit.problem.observation)[None], 2000, 1
    )
    assert (abs(again.mean(axis=0)[0] - fit.arrays["centre"]) < 0.3 * again.std(axis=0)[0]).all()


def test_a_fit_of_format_2_keeps_its_model_and_its_terms_whatever_the_defaults_become(root, monkeypatch):
    measles = catalogue.text_of("measles", None, "").replace("[defaults]", "[defaults]\nexempt_days = 0")
    monkeypatch.setattr(catalogue, "_bundled", lambda name: measles)
    with patch("campusscreen.analyses.fits.result.with_new_noise", side_effect=AssertionError("filtered again")):
        fit = cs.load_fit(root / "tests/fixtures/format-2")
        found = cs.compare(fit).loc["actual", ["campus_infections", "averted"]]
    assert (fit.draws.shape, fit.draws.iloc[0, 0]) == ((40, 33), 0.007948701373290614)
    assert (fit.study.screening.exempt_days, fit.study.disease.latent_days) == (90, 4)
    assert found.tolist() == pytest.approx([361.66, 68.25], rel=0.01)
    assert fit.diagnostics.isna().all(axis=None) and "log_likelihood" not in fit.to_arviz()


@pytest.mark.filterwarnings("ignore::campusscreen.CampusscreenWarning")
def test_a_fit_of_format_2_keeps_its_tracing_and_the_count_that_it_left_out(root, tmp_path):
    fit = cs.load_fit(root / "tests/fixtures/format-2-exempt")
    Folder(tmp_path).write({"fit": fit_files(fit, tmp_path)})
    for one in (fit, cs.load_fit(tmp_path)):
        assert one.predictive["observed"].tolist() == [120, 120, 40] and one.confirmed_cases == 240
        found = cs.compare(one).loc["actual", ["campus_infections", "quarantine_days"]]
        assert found.tolist() == pytest.approx([575.52, 4639.69], rel=0.001)


def test_a_fit_of_format_3_keeps_its_draws_trajectories_and_diagnostics(root):
    fit = cs.load_fit(root / "tests/fixtures/format-3")
    assert (fit.draws.shape, fit.draws.iloc[0, 0], fit.log_evidence) == (
        (40, 27),
        0.0030458926746974105,
        -43.2497950149868,
    )
    assert fit.diagnostics.at["averted", "r_hat"] == 1.0220609567286925
    assert cs.compare(fit).loc["actual", ["campus_infections", "averted"]].tolist() == pytest.approx(
        [782.22, 121.27], rel=0.01
    )


def test_a_fit_with_the_quicker_increments_replays_its_own_trajectories(root):
    fit = cs.load_fit(root / "tests/fixtures/format-3-quick")
    runs = fit.problem.run(fit.values[:3], fit.seed, weekly=["campus_infections"], noise=fit.arrays["noise"][:3])
    assert runs.weekly["campus_infections"].sum(axis=1) == pytest.approx([583.68, 801.61, 659.44], rel=0.001)


def test_a_fit_of_format_3_keeps_its_covariate_its_calendar_and_what_was_carried(root):
    fit = cs.load_fit(root / "tests/fixtures/format-3-carried")
    assert (fit.draws.shape, fit.draws["effect[mobility]"][0]) == ((40, 40), 0.108031508248434)
    assert cs.compare(fit)["averted"].tolist() == pytest.approx([0, 1581.94, 3283.27], rel=0.01)
    for prior in (fit.study.full_prior, fit.study.replace(unfitted_community=["2022-01-17"]).full_prior):
        assert prior.log_density(prior.to_points(fit.values[:1])) == pytest.approx(-34.3742, abs=1e-3)


@pytest.mark.parametrize(
    ("remark", "change"), [("Nothing leapt.", 0.2), ("Positives leap in the week of 2021-09-20", 0.5)]
)
def test_a_fit_of_format_1_keeps_the_priors_of_its_day(root, tmp_path, remark, change):
    index = shutil.copytree(root / "tests/fixtures/format-1-college", tmp_path / "out") / "saved-fit/fit.json"
    saved = json.loads(index.read_text())
    saved["record"]["remarks"] = [remark]
    index.write_text(json.dumps(saved))
    priors = cs.load_fit(tmp_path / "out").study.full_prior.components
    walk, town = priors["beta_campus"], priors["beta_community"]
    assert (walk.first.median, walk.first.high, walk.lasting) == pytest.approx((0.17, 0.453, 1), abs=1e-3)
    assert (walk.step * STEP_SPREAD, town.step * STEP_SPREAD) == pytest.approx((change, 0.2))
    assert (priors["beta_cross"].median, priors["sensitivity"].low) == pytest.approx((0.04, 0.721), abs=1e-3)
