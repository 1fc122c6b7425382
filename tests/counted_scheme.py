"""A scheme for the tests of searches that are stopped and resumed."""

import math
import signal

import vpswipt as vp

CALLS = {"trials": 0, "stop": math.inf}


class Counted:
    """ZF, which counts its trials and can press Ctrl-C."""

    name = "counted"
    __slots__ = ()

    def transmit(self, H, u, context):
        CALLS["trials"] += len(H)
        if CALLS["trials"] >= CALLS["stop"]:
            CALLS["stop"] = math.inf
            signal.raise_signal(signal.SIGINT)
        return vp.ZF().transmit(H, u, context)
