"""Run a model: many runs at once, on all cores, in bounded memory."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import ArrayLike

from simulator.compiling import is_ready
from simulator.hybrid import tables
from simulator.hybrid.description import Structure
from simulator.hybrid.jump import make_queue
from simulator.hybrid.kernel import run_batch
from simulator.hybrid.layout import Layout, lay_out
from simulator.hybrid.outputs import counts_the_confined, populations_of, sums_for
from simulator.hybrid.programme import Programme
from simulator.hybrid.quantities import Parameters, columns_of, look_up, of_group, split_group
from simulator.hybrid.tables import Batch, Model, Scratch, Task
from simulator.lanes import WIDTH, padded
from simulator.noise import seed_words
from simulator.threads import for_each, thread_count

_MOST_RUNS_PER_PIECE = 2048
_ROW_STEPS_PER_PIECE = 200_000_000
_PEOPLE_PER_EXACT_PIECE = 3_000_000
_CACHE_LINE = 64
_WHOLE_BELOW = {
    "ode": -np.inf,
    "diffusion": -np.inf,
    tables.ADAPTIVE: tables.FEW_INFECTIOUS,
    "mixed": np.inf,
    "jump": np.inf,
}


@dataclass(frozen=True)
class State:
    """Runs at the start of `week`. `people` has a row per name and a column per run; other stages are empty."""

    week: int
    names: tuple[str, ...]
    people: np.ndarray

    def take(self, runs: np.ndarray) -> "State":
        return State(self.week, self.names, self.people.take(runs, axis=1))

    def rows(self, names: tuple[str, ...]) -> np.ndarray:
        """Return the people in these stages."""
        if names == self.names:
            return self.people
        index_of = {name: row for row, name in enumerate(names)}
        kept = [row for row, name in enumerate(self.names) if name in index_of]
        people = np.zeros((len(names), self.people.shape[1]), np.float32)
        people[[index_of[self.names[row]] for row in kept]] = self.people[kept]
        return people

    def without_empty_rows(self) -> "State":
        kept = np.flatnonzero(self.people.any(axis=1))
        return State(self.week, tuple(self.names[row] for row in kept), self.people[kept])

    @classmethod
    def join(cls, parts: Sequence["State"]) -> "State":
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        return cls(parts[0].week, names, np.hstack([part.rows(names) for part in parts]))


@dataclass(frozen=True)
class Runs:
    """Series of (run, week) and (run, day), as float32. Near extinction a value can be slightly negative."""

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
    weekly: Iterable[str] = (),
    daily: Iterable[str] = (),
    resume: State | None = None,
    stop_week: int | None = None,
    keep_state: bool = False,
    noise: np.ndarray | None = None,
    steered: Collection[str] = (),
    among: tuple[Programme, ...] = (),
) -> Runs:
    """Simulate the programme's weeks, or those from `resume` up to `stop_week`. `outputs.py` names the series.

    Run i gets the same noise for a seed whatever the programme, the series asked for, the number of runs or
    threads, and wherever it is stopped and resumed. To resume, the programme must keep its earlier weeks.
    `noise`, of (run, day) or (run,), lends each run the noise of other run numbers. After the first week, the
    `steered` rates are given as forces of infection, which `rates_behind` explains. A run may resume under any
    programme that its own is `among`, whatever their earlier weeks.
    """
    weeks = range(resume.week if resume else 0, programme.weeks if stop_week is None else stop_week)
    if weeks.stop > programme.weeks:
        raise ValueError(f"cannot run to week {weeks.stop} of {programme.weeks}")
    weekly, daily = tuple(dict.fromkeys(weekly)), tuple(dict.fromkeys(daily))
    among = among or (programme,)
    false_positives = any(has_false_positives(structure, one, parameters) for one in among)
    layout = lay_out(structure, among, false_positives)
    model = layout.models[among.index(programme)]
    inputs, input_rows = _parameter_tables(layout, parameters, weeks)
    imports = columns_of(parameters["imports"], range(len(structure.import_days))) if structure.import_days else []
    given = np.arange(runs) if noise is None else noise
    numbers = np.broadcast_to(given.reshape(len(given), -1)[:, : 7 * len(weeks)], (runs, 7 * len(weeks)))
    watched = keep_state or false_positives or engine == "jump" or any(map(counts_the_confined, (*weekly, *daily)))
    task = Task(
        first_week=weeks.start,
        last_week=weeks.stop,
        noisy=engine != "ode",
        exact=engine == "jump",
        whole_below=float(_WHOLE_BELOW[engine]),
        follows_confined=watched or any(_confined_matter(structure, one, parameters) for one in among),
        seed=seed_words(seed),
        parameter_rows=input_rows,
        steering=np.array(
            [_steering(structure, str(name)) if name in steered else (0, 0) for name in layout.parameters], np.int64
        ),
        weekly=sums_for(layout, weekly, True),
        daily=sums_for(layout, daily, False),
    )
    before = resume.rows(layout.row_names) if resume else None
    state_rows = layout.rules.today if resume or keep_state else 0
    by_week = {name: np.empty((len(weeks), runs), np.float32) for name in weekly}
    by_day = {name: np.empty((7 * len(weeks), runs), np.float32) for name in daily}
    after = np.empty((state_rows if keep_state else 0, runs), np.float32)

    def run_piece(piece: slice) -> None:
        count = piece.stop - piece.start
        columns = -(-count // WIDTH) * WIDTH
        batch = Batch(
            runs=count,
            parameters=_piece_of(inputs, piece, columns),
            imports=_piece_of([row[None] for row in imports], piece, columns),
            noise=padded(numbers[piece].T, np.uint32).view(np.float32),
            states=np.empty((state_rows, columns), np.float32) if before is None else padded(before[:, piece]),
            weekly=np.empty((len(weeks), len(weekly), columns), np.float32),
            daily=np.empty((7 * len(weeks), len(daily), columns), np.float32),
        )
        people = int(structure.campus + structure.community)
        queue = make_queue(people, len(structure.populations)) if task.exact else None
        run_batch(model, task, batch, _make_scratch(model), queue)
        for table, results in ((batch.weekly, by_week), (batch.daily, by_day)):
            for output, series in enumerate(results.values()):
                series[:, piece] = table[:, output, :count]
        after[:, piece] = batch.states[: len(after), :count]

    # Small enough that Ctrl-C is noticed within a second.
    work = len(weeks) * structure.steps_per_week * layout.rules.today
    largest = min(max(_ROW_STEPS_PER_PIECE // (work * WIDTH), 1) * WIDTH, _MOST_RUNS_PER_PIECE)
    if task.exact:
        largest = int(np.clip(_PEOPLE_PER_EXACT_PIECE / (structure.campus + structure.community), 1, WIDTH))
    size = min(largest, WIDTH * max(-(-runs // (WIDTH * thread_count())), 1))
    for_each(run_piece, [slice(first, min(first + size, runs)) for first in range(0, runs, size)])
    return Runs(
        weekly={name: series.T for name, series in by_week.items()},
        daily={name: series.T for name, series in by_day.items()},
        state=State(weeks.stop, layout.row_names, after) if keep_state else None,
    )


def pressure_for(rate: str) -> str:
    """Return the weekly series by which a rate is steered."""
    return "community_pressure" if rate == "beta_community" else of_group("pressure", split_group(rate)[1])


def rates_behind(forces: np.ndarray, pressure: np.ndarray) -> np.ndarray:
    """Return, to the last bit, the rates of (run, week) that a steered run had: its forces over its pressure."""
    return forces.astype(np.float32) / np.where(np.arange(pressure.shape[1]) > 0, pressure, np.float32(1))


def _steering(structure: Structure, rate: str) -> tuple[int, int]:
    populations = populations_of(structure, pressure_for(rate))
    return populations[0], populations[-1] + 1


def is_compiled() -> bool:
    return is_ready(run_batch)


def prevailing_engine(adaptive: Runs) -> str:
    """Return the engine that most days were like, for runs with the weekly series `days_of_whole_people`."""
    return "mixed" if adaptive.weekly["days_of_whole_people"].mean() > 3.5 else "diffusion"


def has_false_positives(structure: Structure, programme: Programme, parameters: Parameters) -> bool:
    stated = {measures.specificity for measures in programme.days} - {None, 1}
    return bool(stated or (structure.specificity.value(parameters) < 1).any())


def _confined_matter(structure: Structure, programme: Programme, parameters: Parameters) -> bool:
    """Return whether people in isolation can affect anyone else. If not, following them is wasted."""
    return bool(
        structure.skips_the_absent
        or structure.wanes
        or structure.noncompliance.value(parameters).any()
        or any(day.noncompliance or day.tracing or day.isolation_days is not None for day in programme.days)
    )


def _parameter_tables(layout: Layout, parameters: Parameters, weeks: range) -> tuple[list[np.ndarray], np.ndarray]:
    """Return the parts of the kernel's input, and each parameter's row in it by week."""
    parts = [_by_time(look_up(parameters, name), weeks) for name in layout.parameters]
    heights = np.array([len(part) for part in parts])[:, None]
    return parts, heights.cumsum(axis=0) - heights + np.minimum(np.arange(len(weeks)), heights - 1)


def _by_time(values: ArrayLike, times: range) -> np.ndarray:
    """Return a view of (time, run), whose last row holds from then on. It has one column if all runs share it."""
    table = np.asarray(values)
    return table.T[min(times.start, table.shape[1] - 1) : times.stop] if table.ndim == 2 else table.reshape(1, -1)


def _piece_of(parts: list[np.ndarray], piece: slice, columns: int) -> np.ndarray:
    table, count, row = np.empty((sum(map(len, parts)), columns), np.float32), piece.stop - piece.start, 0
    for part in parts:
        table[row : (row := row + len(part)), :count] = part if part.shape[1] == 1 else part[:, piece]
    table[:, count:] = table[:, count - 1 : count]
    return table


def _make_scratch(model: Model) -> Scratch:
    populations = len(model.populations)
    heights = (
        model.rules.today + 2 * populations * tables.TALLY_COUNT,
        len(model.scales),
        2 * populations,
        len(model.routes),
        2 * populations,
        len(model.phases),
        len(model.phases),
        2,
    )
    memory = np.zeros(4 * WIDTH * sum(heights) + _CACHE_LINE, np.uint8)
    lanes = memory[-memory.ctypes.data % _CACHE_LINE :][: 4 * WIDTH * sum(heights)].view(np.float32).reshape(-1, WIDTH)
    blocks = (lanes[first:last] for first, last in pairwise(accumulate(heights, initial=0)))
    return Scratch._make((*blocks, np.zeros(len(model.places), bool)))
