"""Channel inversion that gives each user an amplitude of its own: x = FDs."""

from functools import partial

import numpy as np

from vpswipt.arrays import RealArray
from vpswipt.powers import row_powers
from vpswipt.precoding.briefing import Briefing
from vpswipt.precoding.ceilings import sparing
from vpswipt.precoding.compiled import channels_of, send_compiled
from vpswipt.precoding.inversion import ZF, invert
from vpswipt.precoding.kernel_steps import Job
from vpswipt.precoding.scaling import mean_gamma
from vpswipt.precoding.transmission import Transmission
from vpswipt.simd import rows


def invert_at(job: Job, briefing: Briefing, amplitudes: RealArray, out: Transmission) -> RealArray:
    """Write x = FDs, unscaled, with its γ. Returns the mean γ that the scaling goes by.

    s is u, with the closest offsets if `out` is for modulo receivers.
    """
    H, A = channels_of(job) * (1 / amplitudes)[..., None], sparing(briefing)
    H = H if A is None else H @ A

    def unscale(tx: Transmission) -> Transmission:
        tx.x[:] *= np.sqrt(tx.gamma / job.power)[..., None]
        if A is not None:
            tx.x[:] = tx.x @ A.T
            tx.gamma[:] = row_powers(tx.x)
        return tx

    invert(job._replace(H=rows(H)), out.modulo)
    if job.limits.stop[0]:  # Some vectors were never written.
        out.x[:], out.gamma[:] = 1, job.power
    level = unscale(out).gamma.mean(axis=1, keepdims=True)
    if briefing.scaling == "mean":
        send = partial(send_compiled, ZF(), H, briefing=briefing, threads=None)
        level = mean_gamma(lambda u: unscale(send(u)), len(H), job.users, briefing.qam)
    return np.asarray(level[:, 0])
