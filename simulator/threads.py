"""Spread independent pieces of work over the cores."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numba

Piece = TypeVar("Piece")


def thread_count() -> int:
    """Return the number of threads to use: the cores on offer, or `NUMBA_NUM_THREADS`."""
    return int(numba.config.NUMBA_NUM_THREADS)


def for_each(work: Callable[[Piece], None], pieces: Sequence[Piece]) -> None:
    """Call `work` on every piece. Unlike numba's own threads, these survive a fork and leave torch's alone."""
    threads = min(thread_count(), len(pieces))
    if threads <= 1:
        for piece in pieces:
            work(piece)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        for _ in pool.map(work, pieces):
            pass
    finally:
        pool.shutdown(cancel_futures=True)
