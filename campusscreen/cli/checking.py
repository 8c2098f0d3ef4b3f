"""Commands that check the method."""

from pathlib import Path
from typing import Annotated

import typer

import campusscreen
from campusscreen.cli import app as shared
from campusscreen.cli.app import app


@app.command()
def calibrate(
    study: shared.StudyArgument,
    out: shared.Out = Path("calibration"),
    held_out: Annotated[int, typer.Option(metavar="N", help="Trials near the study's own counts.")] = 1000,
    fits: Annotated[
        int, typer.Option(metavar="N", help="Whole fits from known parameters, at about a minute each.")
    ] = 30,
    effort: shared.Effort = 1,
    campus: shared.Campus = None,
    community: shared.Community = None,
    seed: shared.Seed = 1,
    settings: shared.StudySettings = None,
    scheduler: shared.Scheduler = None,
    workers: shared.Workers = None,
) -> None:
    """Check that intervals hold known truths as often as they claim. Run it again to resume."""
    from campusscreen.cluster import connect

    opened = shared.open_study(study, campus, community, None, settings)
    with connect(scheduler, workers) as client:
        result = campusscreen.calibrate(
            opened, seed, held_out=held_out, fits=fits, effort=effort, folder=out, client=client
        )
    shared.warn(*result.warnings)
    shared.print_table(result.table, "%.4g")
    shared.note(f"The ranks and the plots are in {out}")


@app.command()
def sensitivity(
    study: shared.StudyArgument,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="If it holds this study's fit, the report gains the result.")
    ] = Path("sensitivity"),
    vary: Annotated[
        list[str] | None, typer.Option(metavar="NAME=A,B", help="Values to try, in place of the usual ones.")
    ] = None,
    effort: shared.Effort = 0.3,
    campus: shared.Campus = None,
    community: shared.Community = None,
    until: shared.Until = None,
    seed: shared.Seed = 1,
    settings: shared.StudySettings = None,
    scheduler: shared.Scheduler = None,
    workers: shared.Workers = None,
) -> None:
    """Refit under other assumptions, and chart how far infections averted move. Run it again to resume."""
    from campusscreen.cluster import connect

    opened = shared.open_study(study, campus, community, until, settings)
    values = {name.strip(): shared.parse_list(text) for name, _, text in (item.partition("=") for item in vary or ())}
    with connect(scheduler, workers) as client:
        result = campusscreen.sensitivity(opened, seed, vary=values or None, effort=effort, folder=out, client=client)
    shared.print_table(result.table)
    shared.note(f"{result.verdict} The chart is in {out}")


@app.command()
def reproduce(
    models: Annotated[
        list[str] | None,
        typer.Argument(metavar="[MODEL]...", help="hybrid or a companion model; by default all."),
    ] = None,
    out: shared.Out = Path("results"),
    slow: Annotated[bool, typer.Option("--slow", help="Include the slow parts, such as 11 million people.")] = False,
    effort: shared.Effort = 1,
    seed: shared.Seed = 1,
) -> None:
    """Rebuild the papers' figures, and comparison.csv of their numbers beside ours."""
    from campusscreen.progress import showing_progress
    from campusscreen.reproduction.rebuilding import rebuild

    with showing_progress() as progress:
        shared.print_table(rebuild(out, models, slow, seed, effort, progress))
