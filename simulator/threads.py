"""Spread independent pieces of work over the cores."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_OUR_THREADS = "campusscreen-worker"


def thread_count() -> int:
    """Return the cores on offer, or `NUMBA_NUM_THREADS`; but 1 within work that is already spread."""
    if threading.current_thread().name.startswith(_OUR_THREADS):
        return 1
    return int(numba.config.NUMBA_NUM_THREADS)


def for_each(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    """Call `work` on every piece. Unlike numba's own threads, these survive a fork and leave torch's be."""
    threads = min(thread_count(), len(pieces))
    if threads <= 1:
        return [work(piece) for piece in pieces]
    pool = ThreadPoolExecutor(threads, _OUR_THREADS)
    try:
        return list(pool.map(work, pieces))
    finally:
        pool.shutdown(cancel_futures=True)
