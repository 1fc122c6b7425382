"""The steps that every scheme's kernel begins and ends with.

Kernels measure symbols in units of τ, so that s = a + l with a = u/τ. For QAM at its own τ these
are dyadic fractions, and changes of basis on them are exact. Otherwise they leave an error of about
the condition number times 2⁻⁵³, which rounding l removes.
"""

import math
from typing import Any, NamedTuple

from numpy.typing import NDArray

from vpswipt.arrays import ComplexArray
from vpswipt.lattice.basis import Basis, is_full, start_basis, start_for_vector, was_short
from vpswipt.lattice.factor import Factor, solve
from vpswipt.lattice.reduction import reduce_for_search
from vpswipt.lattice.search import Limits, closest
from vpswipt.lattice.tree import Tree, allow_nodes, is_complete
from vpswipt.simd import (
    LANES,
    LaneArray,
    LaneMask,
    Real,
    complex_array,
    gather,
    inline,
    is_set,
    nearest,
    norm,
    real_array,
    scatter,
    splat,
    sqrt,
    step,
    where,
)
from vpswipt.simd.memory import prefetch

_FETCHED = 64  # Numbers at a time, four to a line of the cache. With more, the processor stalls.


class Job(NamedTuple):
    """A kernel's inputs and outputs. Each array has one row per channel."""

    H: ComplexArray
    u: ComplexArray
    users: int
    antennas: int
    repeats: int  # T
    tau: float
    power: float
    limits: Limits
    memory: NDArray[Any]
    x: NDArray[Any]
    offsets: NDArray[Any]
    gamma: NDArray[Any]
    exact: NDArray[Any]
    receiver_gain: NDArray[Any]
    unchecked: bool
    """Whether `stop` is to be set at a channel that may be ill-conditioned, or worse."""


class Vectors(NamedTuple):
    """One vector on its way out."""

    a: LaneArray  # u/τ
    s: LaneArray  # a + l
    x: LaneArray
    gain: LaneArray  # What each user would apply to the unscaled x; 1 unless the scheme sets it.


@step
def new_vectors(job: Job, columns: int) -> Vectors:
    """Room for a vector, whose x has this many entries."""
    gain = real_array(job.memory, job.users, 1)
    for k in range(job.users):
        gain[k] = splat(1.0)
    return Vectors(
        complex_array(job.memory, job.users, 1),
        complex_array(job.memory, job.users, 1),
        complex_array(job.memory, columns, 1),
        gain,
    )


@inline
def load_symbols(job: Job, first: int, t: int, vectors: Vectors) -> None:
    """Take the t-th vector of each lane's channel, with no offsets yet."""
    for k in range(job.users):
        vectors.a[k] = vectors.s[k] = gather(job.u, first, t * job.users + k) * (1.0 / job.tau)


@inline
def _fetch(array: NDArray[Any], first: int, width: int) -> None:
    """Begin to bring the lanes' rows of complex numbers into the cache, while a long step runs."""
    for index in range(0, min(LANES * width, _FETCHED), 4):
        prefetch(array, first * width + index)


@inline
def find_basis(job: Job, first: int, factor: Factor, basis: Basis, vectors: Vectors) -> None:
    """Reduce these channels for `send_closest`."""
    # Of two rows, U and V cost less than a list.
    if job.repeats == 1 and job.users > 2 and was_short(basis):
        load_symbols(job, first, 0, vectors)
        start_for_vector(basis, factor, vectors.a)
    else:
        start_basis(basis, factor)
    _fetch(job.u, first + LANES, job.repeats * job.users)
    _fetch(job.x, first, job.repeats * job.antennas)
    _fetch(job.offsets, first, job.repeats * job.users)
    while True:
        reduce_for_search(basis, job.limits.wide)
        if not is_full(basis):
            break
        start_basis(basis, factor)


@inline
def send_closest(
    job: Job, first: int, factor: Factor, basis: Basis, tree: Tree, vectors: Vectors, perturb: bool
) -> bool:
    """Send all the vectors of these channels, with the closest offsets in `basis` if `perturb`.

    Returns false once the job has been told to stop.
    """
    _fetch(job.H, first + 2 * LANES, job.H.shape[1])  # `load_rows` then has fewer to wait for.
    for t in range(job.repeats):
        if is_set(job.limits.stop):
            return False
        load_symbols(job, first, t, vectors)
        allow_nodes(tree, job.limits.max_nodes)
        if perturb:
            closest(tree, basis, vectors.a, job.limits, vectors.s)
        send(job, first, t, factor, vectors, is_complete(tree))
    return True


@inline
def send(job: Job, first: int, t: int, factor: Factor, vectors: Vectors, exact: LaneMask) -> None:
    """Invert the channel for s, and write the result."""
    round_offsets(vectors)
    solve(factor, vectors.s, vectors.x)
    write(job, first, t, vectors, exact)


@inline
def round_offsets(vectors: Vectors) -> None:
    """Make s − a whole."""
    for k in range(vectors.s.rows):
        vectors.s[k] = vectors.a[k] + nearest(vectors.s[k] - vectors.a[k])


@inline
def write(job: Job, first: int, t: int, vectors: Vectors, exact: LaneMask) -> None:
    """Scale x to the power, and write everything about the vector.

    An x of zero, from a channel that is deaf to this vector, goes out on the first antenna.
    """
    a, s, x, gain = vectors
    length = squared_length(x, job.antennas)
    shrink = sqrt(length) * (1.0 / math.sqrt(job.power))
    heard = length > 0.0
    scale = 1.0 / shrink
    for m in range(job.antennas):
        otherwise = math.sqrt(job.power) if m == 0 else 0.0
        scatter(job.x, first, t * job.antennas + m, where(heard, x[m] * scale, otherwise))
    for k in range(job.users):
        scatter(job.offsets, first, t * job.users + k, nearest(s[k] - a[k]))
        scatter(job.receiver_gain, first, t * job.users + k, gain[k] * (shrink * job.tau))
    scatter(job.gamma, first, t, length * (job.tau * job.tau))
    scatter(job.exact, first, t, exact)


@inline
def squared_length(vector: LaneArray, size: int) -> Real:
    """Of the first `size` entries."""
    total = splat(0.0)
    for index in range(size):
        total += norm(vector[index])
    return total


@inline
def everywhere() -> LaneMask:
    """All lanes."""
    return splat(0.0) == 0.0
