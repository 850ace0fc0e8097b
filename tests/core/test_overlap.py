import threading

import pytest

from ionodask.core.overlap import overlapped
from ionodask.core.parallel import run_tasks


def test_calls_overlap_and_keep_their_order():
    together = threading.Barrier(3, timeout=60)

    def call(number, factor):
        together.wait()
        return number * factor

    assert list(run_tasks(call, range(18), 2, label=None, overlap=3)) == list(range(0, 36, 2))


def test_an_error_stops_the_rest_and_leaves_none_running():
    begun, ended = [], []

    def call(number):
        begun.append(number)
        ended.append(number)
        if number == 2:
            raise ValueError(number)

    with pytest.raises(ValueError, match="2"):
        list(overlapped(call, range(100), 4))
    assert sorted(begun) == sorted(ended) == list(range(6))
