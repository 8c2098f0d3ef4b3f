"""Spread work over a Dask cluster. Without a client the same work runs here, with the same result."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import numpy as np

from campusscreen import version
from campusscreen.errors import InputError
from simulator.hybrid.description import Structure
from simulator.hybrid.engine import Runs, State, run
from simulator.hybrid.programme import Programme
from simulator.hybrid.quantities import Parameters, rows_of

Result = TypeVar("Result")

_CONNECT_SECONDS = 4
_SECONDS_WITHOUT_WORKERS = 60
_RUNS_PER_TASK = 16_384
_JUMP_RUNS_PER_TASK = 128
_SCHEDULER_GONE = "The scheduler has gone. Start it again, and rerun."


@contextmanager
def connect(scheduler: str | None, workers: int | None) -> Iterator[Any]:
    """Yield a client for this scheduler, or for a new cluster on loopback, or None if neither is asked for."""
    if scheduler is None and workers is None:
        yield None
        return
    if scheduler is not None and workers is not None:
        raise InputError("--scheduler names a cluster, and --workers starts one. Give only one of them.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask. Install campusscreen with its "cluster" extra.') from None
    if workers is not None:
        with local_cluster(workers) as cluster, Client(cluster, set_as_default=False) as client:
            yield client
        return
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {scheduler}. Check that it runs, and that the address "
            "looks like tcp://host:8786."
        ) from None
    with client:
        yield client


def local_cluster(workers: int) -> Any:
    """Return a cluster of worker processes that listens on loopback alone."""
    import logging

    from distributed import LocalCluster

    from simulator.threads import thread_count

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,
        env={"NUMBA_NUM_THREADS": str(max(thread_count() // workers, 1))},
        silence_logs=logging.ERROR,
    )


def spread(client: Any, work: Callable[..., Result], tasks: Sequence[tuple[Any, ...]]) -> Iterator[tuple[int, Result]]:
    """Yield each task's index and result, as they finish. A lost worker's tasks are run again."""
    if client is None:
        yield from enumerate(work(*task) for task in tasks)
        return
    if not hasattr(client, "scheduler_info"):
        raise InputError(f"client: expected a dask.distributed.Client, found {type(client).__name__}.")
    from distributed import KilledWorker

    with _through_the_scheduler():
        _check_workers(client)
    ours = _release()
    pending = {
        client.submit(_on_worker, ours, work, _Sealed(task), pure=False): index for index, task in enumerate(tasks)
    }
    finished: SimpleQueue[Any] = SimpleQueue()
    for future in pending:
        future.add_done_callback(finished.put)
    try:
        while pending:
            with _through_the_scheduler():
                future = _next_finished(client, finished)
                error = future.exception()
                result: Any = future.result() if error is None else None
            if error is not None:
                raise error.with_traceback(future.traceback())
            yield pending.pop(future), result
    except KilledWorker:
        raise InputError(
            "Workers keep dying on one task, probably for want of memory. Give each of them more."
        ) from None
    finally:
        with suppress(OSError):
            client.cancel(list(pending))


@contextmanager
def _through_the_scheduler() -> Iterator[None]:
    """Explain a broken connection. A task's own errors are not to be raised within this."""
    try:
        yield
    except (CancelledError, OSError):
        raise InputError(_SCHEDULER_GONE) from None


def run_anywhere(
    client: Any, structure: Structure, programme: Programme, parameters: Parameters, **options: Any
) -> Runs:
    """Run the simulator here, or in pieces on a cluster. Run numbers, not pieces, decide the noise."""
    if client is None:
        return run(structure, programme, parameters, **options)
    runs, resume = options.pop("runs"), options.pop("resume")
    size = _JUMP_RUNS_PER_TASK if options["engine"] == "jump" else _RUNS_PER_TASK
    tasks = []
    for numbers in np.split(np.arange(runs), range(size, runs, size)):
        own = {name: rows_of(value, numbers) for name, value in parameters.items()}
        piece = {"runs": len(numbers), "noise": numbers, "resume": resume.take(numbers) if resume else None}
        tasks.append((structure, programme, own, {**options, **piece}))
    finished = dict(spread(client, _run_piece, tasks))
    pieces = [finished[index] for index in range(len(tasks))]
    first = pieces[0]
    return Runs(
        weekly={name: np.vstack([piece.weekly.pop(name) for piece in pieces]) for name in list(first.weekly)},
        daily={name: np.vstack([piece.daily.pop(name) for piece in pieces]) for name in list(first.daily)},
        state=first.state and State.join([piece.state for piece in pieces if piece.state]),
    )


class _Sealed:
    """Keeps Dask from looking inside a task's arguments, and from rebuilding its tuples."""

    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments


def _run_piece(structure: Structure, programme: Programme, parameters: Parameters, options: dict[str, Any]) -> Runs:
    return run(structure, programme, parameters, **options)


def _release() -> str:
    return version.NUMBER


def _on_worker(ours: str, work: Callable[..., Result], task: _Sealed) -> Result:
    # A worker may join after the others were checked.
    if _release() != ours:
        raise _other_version("A worker", _release(), ours)
    return work(*task.arguments)


def _other_version(worker: str, theirs: str, ours: str) -> InputError:
    return InputError(f"{worker} has campusscreen {theirs}, and this is {ours}. Install the same version everywhere.")


def _check_workers(client: Any) -> None:
    def installed() -> str:
        # Defined here so that it travels by value, to workers that may lack the package.
        try:
            return str(__import__("campusscreen").__version__)
        except ImportError:
            return "not installed"

    for address, theirs in client.run(installed, on_error="ignore").items():
        if theirs != _release():
            raise _other_version(f"The worker at {address}", theirs, _release())


def _next_finished(client: Any, finished: SimpleQueue[Any]) -> Any:
    alone_since = time.monotonic()
    while True:
        with suppress(Empty):
            return finished.get(timeout=2)
        if client.status != "running":
            raise InputError(_SCHEDULER_GONE)
        if client.nthreads():
            alone_since = time.monotonic()
        elif time.monotonic() - alone_since > _SECONDS_WITHOUT_WORKERS:
            raise InputError(
                f"The scheduler has had no workers for {_SECONDS_WITHOUT_WORKERS} s. Start some, and rerun."
            )
