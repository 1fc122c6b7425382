import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from vpswipt.memo import once, remembering
from vpswipt.simd.threads import new_flag

CALLS = []


def doubled(values, stop):
    CALLS.append(values.shape)
    return 2 * values


def halved(values, stop):
    return values / 2


def interrupted(values, stop):
    CALLS.append(values.shape)
    stop[0] = 1


@pytest.fixture(autouse=True)
def no_calls_yet():
    CALLS.clear()


def test_a_question_is_answered_once_and_each_caller_owns_its_answer():
    with remembering():
        for _ in range(3):
            answer = once(doubled, np.arange(4.0), stop=new_flag())
            assert answer.tolist() == [0, 2, 4, 6]
            answer[:] = -1
    assert len(CALLS) == 1


def test_any_change_to_the_question_gets_its_own_answer():
    values, stop = np.ones(1000), new_flag()
    with remembering():
        once(doubled, values, stop=stop)
        values[777] = np.nextafter(1, 2)
        for other in values, values.reshape(10, 100), values.view(np.int64), values[::-1]:
            assert np.array_equal(once(doubled, other, stop=stop), 2 * other)
        assert np.array_equal(once(halved, values, stop=stop), values / 2)


def test_nothing_is_kept_outside_or_for_another_thread():
    def ask():
        once(doubled, np.ones(2), stop=new_flag())

    with remembering(), ThreadPoolExecutor(1) as pool:
        ask()
        pool.submit(ask).result()
    ask()
    with remembering():
        ask()
    assert len(CALLS) == 4


def test_an_answer_that_was_cut_short_is_not_kept():
    with remembering():
        for _ in range(2):
            once(interrupted, np.ones(2), stop=new_flag())
    assert len(CALLS) == 2


def test_memory_is_bounded_and_an_answer_in_use_stays():
    stop = new_flag()
    tracemalloc.start()
    try:
        with remembering():
            for value in range(60):
                once(doubled, np.ones(2), stop=stop)
                once(doubled, np.full(2**18 if value % 20 else 2**21, float(value)), stop=stop)
            held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert held < 40e6  # All of them would take 340 MB.
    assert CALLS.count((2,)) == 1
