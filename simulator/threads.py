"""Spread independent pieces of work over the cores."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

import numba

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_own = threading.local()


def thread_count() -> int:
    """Return the cores on offer, or `NUMBA_NUM_THREADS`; but 1 within work that is already spread."""
    return 1 if hasattr(_own, "abandoned") else int(numba.config.NUMBA_NUM_THREADS)


@cache
def _helpers(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def for_each(work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
    """Call `work` on every piece. Unlike numba's own threads, these survive a fork and leave torch's be."""
    abandoned, is_alone = getattr(_own, "abandoned", threading.Event()), min(thread_count(), len(pieces)) <= 1
    waiting, results = iter(list(enumerate(pieces))), dict[int, Result]()

    def take_pieces() -> None:
        for index, piece in waiting:
            # After Ctrl-C or an error, work within a piece ends at its own next piece.
            if abandoned.is_set():
                raise CancelledError
            results[index] = work(piece)

    def take_a_share() -> None:
        _own.abandoned = abandoned
        try:
            take_pieces()
        except CancelledError:
            pass  # whoever failed first has the reason
        except BaseException:
            abandoned.set()
            raise
        finally:
            del _own.abandoned

    if is_alone:
        take_pieces()
    else:
        shares = [_helpers(thread_count() - 1).submit(take_a_share) for _ in pieces[1 : thread_count()]]
        try:
            take_a_share()
            for share in shares:
                if not share.cancel():
                    share.result()
        finally:
            abandoned.set()
            wait([share for share in shares if not share.cancel()])
    return [results[index] for index in range(len(pieces))]
