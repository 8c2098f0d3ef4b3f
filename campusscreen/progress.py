"""Progress on standard error: a bar on a terminal, and a line per phase anywhere else."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Called with the name of a phase; gives the function that takes the share of it done.
Progress = Callable[[str], Callable[[float], None]]
_SECONDS_BETWEEN_LINES = 15


def silent(phase: str) -> Callable[[float], None]:
    return lambda done: None


@contextmanager
def showing_progress(shown: bool = True) -> Iterator[Progress]:
    if not shown:
        yield silent
    elif sys.stderr.isatty():
        with _bar() as progress:
            yield progress
    else:
        yield _lines


def _lines(phase: str) -> Callable[[float], None]:
    print(f"{phase}...", file=sys.stderr, flush=True)
    last = time.monotonic()

    def report(done: float) -> None:
        nonlocal last
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"  {min(done, 1):.0%}", file=sys.stderr, flush=True)

    return report


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    columns = (rich.SpinnerColumn(), rich.TextColumn("{task.description}", markup=False), rich.BarColumn())
    console = Console(stderr=True)
    with rich.Progress(
        *columns, rich.TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1.001)

        def begin(phase: str) -> Callable[[float], None]:
            bar.update(task, description=phase, completed=0)
            return lambda done: bar.update(task, completed=min(done, 1))

        yield begin
