import signal
import threading

import numpy as np
import pytest
from oracles import draw

import vpswipt as vp
from vpswipt.simd.threads import new_flag, spread


@pytest.mark.parametrize(("count", "quick"), [(0, 0), (5, 10), (1001, 0), (1001, 100)])
def test_each_item_is_visited_once(count, quick):
    visits = np.zeros(count, int)
    spread(lambda part: np.add(visits[part], 1, out=visits[part]), count, quick, 3, new_flag())
    assert (visits == 1).all()


def test_a_failure_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        spread(lambda part: 1 / (part.start - 8), 64, 0, 2, new_flag())


def test_ctrl_c_ends_a_search_that_would_never_end():
    qam = vp.QAM(16)
    H, u = draw(0, 1, 64, 64, qam)
    vp.precode(H, u, "vp:width=4", qam)  # It is compiled beforehand.
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            vp.precode(H, u, "vp", qam, max_nodes=10**15)
    finally:
        timer.cancel()
