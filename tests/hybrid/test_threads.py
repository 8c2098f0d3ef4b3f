import threading
import time

import numba
import pytest

from simulator.threads import for_each, thread_count


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)


def test_pieces_run_side_by_side_and_come_back_in_order():
    together = threading.Barrier(3, timeout=20)

    def work(piece):
        together.wait()
        return piece, thread_count(), for_each(abs, [-piece, 1])

    assert for_each(work, range(6)) == [(piece, 1, [piece, 1]) for piece in range(6)]
    assert thread_count() == 3


@pytest.mark.parametrize("in_the_caller", [True, False])
def test_an_error_is_raised_as_it_was_and_ends_the_rest(in_the_caller):
    begun, caller = [], threading.current_thread()

    def work(piece):
        begun.append(piece)
        if (threading.current_thread() is caller) == in_the_caller:
            raise KeyError("the reason")
        for_each(time.sleep, [0.01] * 500)

    with pytest.raises(KeyError, match="the reason"):
        for_each(work, range(100))
    assert len(begun) <= 3
    assert for_each(abs, [-1, -2]) == [1, 2]
