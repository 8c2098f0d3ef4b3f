"""Run the hybrid model: many runs at once, on all cores, in bounded memory."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from simulator.compiling import is_ready
from simulator.hybrid import layout as at
from simulator.hybrid.jump import make_jump_scratch, run_people
from simulator.hybrid.kernel import Scratch, run_lanes
from simulator.hybrid.layout import ENGINES, Tables, Task
from simulator.hybrid.model import (
    SCALAR_PARAMETERS,
    WEEKLY_PARAMETERS,
    Parameters,
    Programme,
    Structure,
    columns_of,
)
from simulator.hybrid.schedule import held_slots, make_schedule
from simulator.lanes import WIDTH
from simulator.noise import seed_words
from simulator.threads import for_each, thread_count

COUNTS = ("positives", "community_cases")
_MOST_RUNS_PER_PIECE = 1024
_CACHE_LINE = 64


@dataclass(frozen=True)
class State:
    """Where runs stood at the start of `week`: `people` has a column per run."""

    week: int
    people: np.ndarray

    def take(self, runs: np.ndarray) -> "State":
        return State(self.week, self.people.take(runs, axis=1))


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
    layout, schedule = at.lay_out(structure), make_schedule(structure, programme)
    state_rows = layout.slot_blocks + schedule.slots * layout.block_rows
    inputs = _as_tables(parameters, weeks, len(structure.import_days))
    noise_numbers = columns_of(np.arange(runs, dtype=np.uint32) if noise is None else noise, weeks)
    if weeks.stop > programme.weeks:
        raise ValueError(f"cannot run to week {weeks.stop} of {programme.weeks}")
    confined_transmit = np.any(parameters["noncompliance"]) or np.any(schedule.noncompliance > 0)
    task = Task(
        first_week=weeks.start,
        last_week=weeks.stop,
        engine=ENGINES.index(engine),
        follow_confined=bool(keep_state or confined_transmit or {"isolated", "symptomatic"} & set(daily)),
        seed=seed_words(seed),
        group_shares=structure.group_shares.astype(float),
        import_days=np.array(structure.import_days, dtype=np.int64),
        due=np.stack([held_slots(schedule, week * structure.steps_per_week) for week in weeks]),
    )
    result = Runs(
        weekly={name: np.empty((runs, len(weeks)), np.float32) for name in weekly},
        daily={name: np.empty((runs, 7 * len(weeks)), np.float32) for name in daily},
        state=State(weeks.stop, np.empty((state_rows, runs), np.float32)) if keep_state else None,
    )

    def run_piece(piece: slice) -> None:
        count = piece.stop - piece.start
        columns = -(-count // WIDTH) * WIDTH
        tables = Tables(
            **{name: _piece_of(rows, piece, columns) for name, rows in inputs.items()},
            noise=_piece_of(noise_numbers, piece, columns, np.uint32).view(np.float32),
            states=np.zeros((state_rows if resume or keep_state else 0, columns), np.float32),
            flows=_aligned(len(weeks), at.FLOW_COUNT, columns),
            reports=_aligned(len(weeks), at.REPORT_COUNT, columns),
            daily=_aligned(7 * len(weeks) if daily else 0, at.FLOW_COUNT + at.STOCK_COUNT, columns),
        )
        if resume:
            # Programmes differ only in how many empty slots end the state.
            people = resume.people[:state_rows, piece]
            tables.states[: len(people), :count] = people
        state, (today, week), due = (
            _aligned(state_rows, WIDTH),
            _aligned(2, at.FLOW_COUNT, WIDTH),
            task.due[0].copy(),
        )
        if task.engine == at.JUMP:
            run_people(layout, schedule, task, tables, make_jump_scratch(layout, state, week, due), count)
        else:
            run_lanes(layout, schedule, task, tables, Scratch(state, today, week, due))
        for name, series in result.weekly.items():
            table, names = (tables.reports, at.REPORTS) if name in at.REPORTS else (tables.flows, at.FLOWS)
            series[piece] = _series(table, names, name, task.engine)[:, :count].T
        for name, series in result.daily.items():
            series[piece] = _series(tables.daily, at.FLOWS + at.STOCKS, name, task.engine)[:, :count].T
        if result.state:
            result.state.people[:, piece] = tables.states[:, :count]

    largest = WIDTH if task.engine == at.JUMP else _MOST_RUNS_PER_PIECE
    size = min(largest, WIDTH * max(-(-runs // (WIDTH * thread_count())), 1))
    for_each(run_piece, [slice(first, min(first + size, runs)) for first in range(0, runs, size)])
    return result


def is_compiled(engine: str) -> bool:
    return is_ready(run_people if engine == "jump" else run_lanes)


def _as_tables(parameters: Parameters, weeks: range, import_days: int) -> dict[str, list[np.ndarray]]:
    """Return the rows of the kernel's four input tables, each row of length 1 or a value per run."""
    return {
        "scalars": [np.atleast_1d(parameters[name]) for name in SCALAR_PARAMETERS],
        **{name: columns_of(parameters[name], weeks) for name in WEEKLY_PARAMETERS},
        "imports": columns_of(parameters["imports"], range(import_days)) if import_days else [],
    }


def _piece_of(rows: list[np.ndarray], piece: slice, columns: int, kind: type = np.float32) -> np.ndarray:
    table: np.ndarray = np.empty((len(rows), columns), kind)
    count = piece.stop - piece.start
    for target, row in zip(table, rows, strict=True):
        target[:count] = row if len(row) == 1 else row[piece]
    table[:, count:] = table[:, :1]
    return table


def _aligned(*shape: int) -> np.ndarray:
    size = 4 * int(np.prod(shape))
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    offset = -memory.ctypes.data % _CACHE_LINE
    return memory[offset : offset + size].view(np.float32).reshape(shape)


def _series(table: np.ndarray, names: tuple[str, ...], name: str, engine: int) -> np.ndarray:
    if name == "campus_infections":
        total = table[:, at.FROM_CAMPUS] + table[:, at.FROM_COMMUNITY] + table[:, at.IMPORTED]
        # The mixed engine shares each whole infection between its sources.
        return total.round() if engine == at.MIXED else total
    return table[:, names.index(name)]
