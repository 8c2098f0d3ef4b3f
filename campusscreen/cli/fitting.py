"""Commands that fit."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import campusscreen
from campusscreen.cli import app as shared
from campusscreen.cli.app import app
from campusscreen.wording import join

if TYPE_CHECKING:
    from campusscreen.report.findings import Findings


@app.command()
def run(
    study: shared.StudyArgument,
    out: shared.Out = Path("out"),
    campus: shared.Campus = None,
    community: shared.Community = None,
    until: shared.Until = None,
    seed: shared.Seed = 1,
    effort: shared.Effort = 1,
    engine: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="diffusion, mixed or jump; by default chosen by what is simulated."),
    ] = None,
    network: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use the network that `campusscreen train` wrote.")
    ] = None,
    prior: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Begin from what this fit of another term or campus learnt."),
    ] = None,
    settings: shared.StudySettings = None,
) -> None:
    """Fit a study, compare its scenarios, and write the report."""
    opened = shared.open_study(study, campus, community, until, settings).replace(**shared.stated(engine=engine))
    from campusscreen import arguments
    from campusscreen.analyses.fits.carrying import with_prior_from
    from campusscreen.analyses.fits.fitting import checked_effort
    from campusscreen.api.fits import fit_somehow
    from campusscreen.model.problem import make_problem
    from campusscreen.progress import showing_progress
    from campusscreen.report.findings import Findings
    from campusscreen.storage.results import prepare_for_results, save_results

    # Whatever can be refused is refused before the folder is made.
    opened = with_prior_from(campusscreen.load_fit(prior), opened) if prior else opened
    make_problem(opened)
    seed, effort = arguments.checked_seed(seed), checked_effort(effort)
    trained = campusscreen.load_network(network) if network else None
    prepare_for_results(opened, out)
    shared.show_reading(opened)
    with showing_progress() as progress:
        findings = Findings(fit_somehow(opened, seed, effort, progress, trained))
        progress("Comparing scenarios and assumptions, and writing the report")
        set_aside = save_results(findings, out)
    _show_answer(findings, out, set_aside)


@app.command()
def update(
    folder: shared.FitArgument,
    study: Annotated[
        str | None, typer.Argument(metavar="[STUDY]", help="The study or its table, if it is not where it was.")
    ] = None,
    until: shared.Until = None,
) -> None:
    """Read the data again, refit from the folder's fit, and redo its forecast and plan as they were asked for."""
    from campusscreen.api.fits import fit_somehow
    from campusscreen.model.as_text import study_files
    from campusscreen.progress import showing_progress
    from campusscreen.report.findings import Findings
    from campusscreen.storage.reopening import read_again
    from campusscreen.storage.results import prepare_for_results
    from campusscreen.storage.updating import requests_in, save_update

    earlier = campusscreen.load_fit(folder)
    opened = read_again(earlier.study, study, until)
    if study_files(opened) == study_files(earlier.study):
        is_full = opened.settings.weeks and opened.observed_weeks == opened.weeks
        stop = " The study states its weeks, so raise them to take in more." if is_full else ""
        print(f"Nothing has changed: the data still end on {opened.so_far.end}, and {folder} is left as it is.{stop}")
        return
    # Whatever can be refused is refused before the fit.
    requests_in(folder)
    prepare_for_results(opened, folder)
    shared.show_reading(opened)
    with showing_progress() as progress:
        findings = Findings(fit_somehow(opened, earlier.seed, earlier.record.effort or 1, progress, start=earlier))
        redone = save_update(findings, earlier, folder, progress)
    shared.warn(*redone.remarks)
    _show_answer(findings, folder, redone.set_aside, redone.advice)


def _show_answer(findings: "Findings", folder: Path, set_aside: Sequence[str], advice: Sequence[str] = ()) -> None:
    from campusscreen.report.answer import answer
    from campusscreen.storage.results import BRIEF, REPORT

    fit = findings.fit
    shared.warn(*(remark for remark in findings.warnings if remark not in fit.study.warnings))
    if set_aside:
        shared.warn(f"The earlier fit's {join(set_aside)} moved to {folder / 'history'}. Ask again for this fit's.")
    verdict = "The fit passed its checks." if fit.trustworthy else "DO NOT RELY ON THIS: the fit failed its checks."
    where = f"The report is {folder / REPORT}, and one page of it is {folder / BRIEF}"
    print(*([verdict] if fit.study.has_data else []), *answer(findings), *advice, where, sep="\n\n")


@app.command()
def batch(
    studies: Annotated[list[str], typer.Argument(metavar="STUDY...", help="Study files or bundled studies.")],
    out: shared.Out = Path("out"),
    seed: shared.Seed = 1,
    effort: shared.Effort = 1,
    scheduler: shared.Scheduler = None,
    workers: shared.Workers = None,
) -> None:
    """Run many studies, each into a folder of its own. A bad one does not stop the rest, but exits 2."""
    from campusscreen.cluster import connect

    with connect(scheduler, workers) as client:
        table = campusscreen.run_batch(studies, out, seed, effort=effort, client=client)
    shared.print_table(table)
    shared.warn(
        *(f"{name} is not to be trusted; its report says why." for name in table.index[table["trustworthy"].eq(False)])
    )
    if len(errors := table["error"].dropna()):
        raise campusscreen.InputError(
            f"{len(errors)} of {len(table)} studies failed, and the rest are written. " + " ".join(errors)
        )


@app.command()
def train(
    study: shared.StudyArgument,
    out: shared.Out = Path("network"),
    simulations: Annotated[int, typer.Option(metavar="N", help="From the whole prior; up to 1,000,000.")] = 100_000,
    epochs: Annotated[int, typer.Option(metavar="N", help="Passes through them.")] = 20,
    campus: shared.Campus = None,
    community: shared.Community = None,
    seed: shared.Seed = 1,
    settings: shared.StudySettings = None,
) -> None:
    """Train a network by the paper's recipe, for `run --network` on any counts of this design."""
    opened = shared.open_study(study, campus, community, None, settings)
    from campusscreen.files.folder import Folder
    from campusscreen.storage.saved_network import FILES

    Folder(out).prepare(FILES)
    campusscreen.train_network(opened, simulations, seed, epochs=epochs).save(out)
    print(f"The network is in {out}")
