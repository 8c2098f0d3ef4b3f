"""Run the hybrid model: many runs at once, on all cores, in bounded memory."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from simulator.hybrid import layout as at
from simulator.hybrid.kernel import Scratch, Tables, Task, run_lanes
from simulator.hybrid.model import SCALAR_PARAMETERS, WEEKLY_PARAMETERS, Parameters, Programme, Structure
from simulator.hybrid.schedule import Schedule, schedule_tests
from simulator.lanes import WIDTH
from simulator.noise import seed_words
from simulator.threads import for_each, thread_count

ENGINES = ("ode", "diffusion")
COUNTS = ("positives", "community_cases")
WEEKLY_SERIES = (*at.FLOWS, *at.REPORTS, "campus_infections")
DAILY_SERIES = (*at.FLOWS, *at.STOCKS, "campus_infections")
_MOST_RUNS_PER_PIECE = 1024
_CACHE_LINE = 64


@dataclass(frozen=True)
class State:
    """Where runs stood at the start of `week`: `people` has a row per run."""

    week: int
    people: np.ndarray

    def take(self, runs: np.ndarray) -> "State":
        return State(self.week, self.people[runs])


@dataclass(frozen=True)
class Runs:
    """Series of (run, week) and (run, day), as float32. Near extinction a flow can be slightly negative."""

    weekly: dict[str, np.ndarray]
    daily: dict[str, np.ndarray]
    state: State | None


def run(
    structure: Structure,
    programme: Programme,
    parameters: Parameters,
    *,
    runs: int,
    seed: int,
    engine: str = "diffusion",
    weekly: Collection[str] = COUNTS,
    daily: Collection[str] = (),
    resume: State | None = None,
    stop_week: int | None = None,
    keep_state: bool = False,
    noise: np.ndarray | None = None,
) -> Runs:
    """Simulate the programme's weeks, or those from `resume` up to `stop_week`.

    Run i gets the same noise for a seed whatever the programme, the series asked for, the number of runs or
    threads, and wherever it is stopped and resumed. To resume, the programme must keep its earlier weeks.
    `noise`, of (run, week) or (run,), lends each run the noise of other run numbers.
    """
    weeks = range(resume.week if resume else 0, programme.weeks if stop_week is None else stop_week)
    layout, schedule = at.lay_out(structure), schedule_tests(structure, programme)
    state_rows = layout.waiting_blocks + schedule.slots * layout.block_rows
    inputs = _as_tables(parameters, weeks, len(structure.import_days))
    noise_numbers = _columns(np.arange(runs, dtype=np.uint32) if noise is None else noise, weeks)
    if engine not in ENGINES or weeks.stop > programme.weeks:
        raise ValueError(f"cannot run the engine {engine!r} to week {weeks.stop} of {programme.weeks}")
    task = Task(
        first_week=weeks.start,
        last_week=weeks.stop,
        noisy=engine == "diffusion",
        follow_confined=bool(keep_state or daily or np.any(parameters["noncompliance"])),
        seed=seed_words(seed),
        group_shares=structure.group_shares.astype(float),
        import_steps=np.array(structure.import_days, dtype=np.int64) * structure.steps_per_day,
        weekly_tests=programme.tests(structure),
        due=_pending_results(schedule, weeks.start * structure.steps_per_week),
    )
    result = Runs(
        weekly={name: np.empty((runs, len(weeks)), np.float32) for name in weekly},
        daily={name: np.empty((runs, 7 * len(weeks)), np.float32) for name in daily},
        state=State(weeks.stop, np.empty((runs, state_rows), np.float32)) if keep_state else None,
    )

    def run_piece(piece: slice) -> None:
        count = piece.stop - piece.start
        columns = -(-count // WIDTH) * WIDTH
        tables = Tables(
            *(_piece_of(rows, piece, columns) for rows in inputs),
            noise=_piece_of(noise_numbers, piece, columns, np.uint32).view(np.float32),
            states=np.zeros((state_rows if resume or keep_state else 0, columns), np.float32),
            flows=_aligned(len(weeks), at.FLOW_COUNT, columns),
            reports=_aligned(len(weeks), at.REPORT_COUNT, columns),
            daily=_aligned(7 * len(weeks) if daily else 0, at.FLOW_COUNT + at.STOCK_COUNT, columns),
        )
        if resume:
            # Programmes differ only in how many empty waiting slots end the state.
            people = resume.people[piece, :state_rows]
            tables.states[: people.shape[1], :count] = people.T
        sums = _aligned(2, at.FLOW_COUNT, WIDTH)
        scratch = Scratch(_aligned(state_rows, WIDTH), sums[0], sums[1], task.due.copy())
        run_lanes(layout, schedule, task, tables, scratch)
        for name, series in result.weekly.items():
            table, names = (tables.reports, at.REPORTS) if name in at.REPORTS else (tables.flows, at.FLOWS)
            series[piece] = _series(table, names, name)[:, :count].T
        for name, series in result.daily.items():
            series[piece] = _series(tables.daily, at.FLOWS + at.STOCKS, name)[:, :count].T
        if result.state:
            result.state.people[piece] = tables.states[:, :count].T

    size = min(_MOST_RUNS_PER_PIECE, WIDTH * max(-(-runs // (WIDTH * thread_count())), 1))
    for_each(run_piece, [slice(first, min(first + size, runs)) for first in range(0, runs, size)])
    return result


def _as_tables(parameters: Parameters, weeks: range, import_days: int) -> list[list[np.ndarray]]:
    """Return the rows of the kernel's four input tables, each row of length 1 or a value per run."""
    scalars = [np.atleast_1d(parameters[name]) for name in SCALAR_PARAMETERS]
    weekly = [_columns(parameters[name], weeks) for name in WEEKLY_PARAMETERS]
    return [scalars, *weekly, _columns(parameters["imports"], range(import_days)) if import_days else []]


def _columns(values: object, wanted: range) -> list[np.ndarray]:
    table = np.asarray(values)
    # Views, so that a constant rate is not copied for every week of a million runs.
    columns = list(table.T) if table.ndim == 2 else [np.atleast_1d(table)]
    return [columns[min(index, len(columns) - 1)] for index in wanted]


def _piece_of(rows: list[np.ndarray], piece: slice, columns: int, kind: type = np.float32) -> np.ndarray:
    table: np.ndarray = np.empty((len(rows), columns), kind)
    count = piece.stop - piece.start
    for target, row in zip(table, rows, strict=True):
        target[:count] = row if len(row) == 1 else row[piece]
    table[:, count:] = table[:, :1]
    return table


def _aligned(*shape: int) -> np.ndarray:
    size = 4 * int(np.prod(shape))
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    offset = -memory.ctypes.data % _CACHE_LINE
    return memory[offset : offset + size].view(np.float32).reshape(shape)


def _pending_results(schedule: Schedule, step: int) -> np.ndarray:
    due = np.full(schedule.slots, -1, np.int64)
    pending = (schedule.step < step) & (schedule.result_step >= step)
    due[schedule.slot[pending]] = schedule.result_step[pending]
    return due


def _series(table: np.ndarray, names: tuple[str, ...], name: str) -> np.ndarray:
    if name == "campus_infections":
        return table[:, at.FROM_CAMPUS] + table[:, at.FROM_COMMUNITY] + table[:, at.IMPORTED]
    return table[:, names.index(name)]
