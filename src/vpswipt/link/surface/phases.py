"""The designs for a surface, as a call."""

import math

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import ComplexArray, RealArray
from vpswipt.errors import InputError, check_integer, suggest
from vpswipt.lattice.conditioning import check_scale
from vpswipt.link.surface.designs import (
    DATA_DESIGNS,
    DESIGNS,
    MAX_BITS,
    MAX_ELEMENTS,
    choose_phases,
)
from vpswipt.link.surface.designs.hops import scattered_phases
from vpswipt.precoding.arguments import MAX_ANTENNAS, MAX_DEVICES, MAX_USERS, contiguous
from vpswipt.simd import LANES
from vpswipt.simd.threads import ALL_CORES, count_threads, new_flag, spread

_ENTRIES_AT_ONCE = 2**17


def surface_phases(
    direct: ArrayLike,
    incoming: ArrayLike,
    outgoing: ArrayLike,
    design: str,
    bits: int | None = None,
    *,
    threads: int | None = None,
) -> RealArray:
    r"""Choose the phases of a reflecting surface's elements, for data or for energy.

    None of these problems is convex. The answer is the best that a local search finds from a few
    fixed starts, and a better one may exist. It depends on its own channel alone.

    Parameters
    ----------
    direct : (..., K, M) complex
        The channel D without the surface, from up to 4096 antennas to up to 1024 devices. Give
        zeros if it is blocked. The batch axes of the three parts broadcast.
    incoming : (..., L, M) complex
        The channel G from the antennas to the elements, of which there may be up to 4096.
    outgoing : (..., K, L) complex
        The channel R from the elements to the devices, times the elements' amplitude.
    design : str
        ``"determinant"`` suits VP, and ``"inverse"`` ZF. Both take up to 64 users, and no more
        than there are antennas. ``"mean"`` and ``"weakest"`` serve that aim for energy, with equal
        needs; for others, divide each device's rows of D and R by the root of its need.
        ``"random"`` gives scattered phases, which are the same for every channel and every call.
    bits : int, optional
        From 1 to 16: each phase is then a multiple of 2π over 2 to this power. By default the
        phases are continuous.
    threads : int, optional
        By default, every core. It does not change the result.

    Returns
    -------
    (..., L) float, radians
        The phases θ, from 0 to below 2π.

    Notes
    -----
    The channel with the surface, whose rows are hₖ, is

    .. math::

        H = D + R \operatorname{diag}(e^{j\theta})\, G

    For a transmit covariance X of trace 1, the first four designs seek, in their order,

    .. math::

        \max \det(HH^H), \quad \min \operatorname{tr} (HH^H)^{-1}, \quad
        \max \sum_k h_k X h_k^H, \quad \max \min_k h_k X h_k^H

    A device whose row is zero for all phases does not count. Where HHᴴ is singular for all phases,
    the designs for data still return some, but no phases can then serve all the users.

    References
    ----------
    [This project].

    Examples
    --------
    For one antenna and one device, the paths are brought into phase with the direct one.

    >>> import numpy as np
    >>> import vpswipt as vp
    >>> D, G, R = np.array([[1]]), np.array([[1j], [-1]]), np.array([[0.5, 0.25]])
    >>> phases = vp.surface_phases(D, G, R, "mean")
    >>> np.degrees(phases).round()
    array([270., 180.])
    >>> abs(D + R * np.exp(1j * phases) @ G).round(3)
    array([[1.75]])
    """
    if not isinstance(design, str) or design not in DESIGNS:
        raise InputError(f"design is {design!r}; {suggest(str(design), DESIGNS)}")
    bits = None if bits is None else check_integer("bits", bits, 1, MAX_BITS)
    threads = ALL_CORES if threads is None else count_threads(threads)
    given = (
        _part("direct", direct, "K, M"),
        _part("incoming", incoming, "L, M"),
        _part("outgoing", outgoing, "K, L"),
    )
    batch = _check_shapes(design, *(part.shape for part in given))
    (devices, antennas), elements = given[0].shape[-2:], given[1].shape[-2]
    parts = [np.broadcast_to(part, (*(batch or (1,)), *part.shape[-2:])) for part in given]
    phases, stop = np.empty((math.prod(batch), elements)), new_flag()
    start, weights = scattered_phases(1, elements), np.ones((1, devices))
    entries = devices * antennas + elements * (devices + antennas)
    size = LANES * max(1, _ENTRIES_AT_ONCE // (LANES * entries))

    def work(piece: slice) -> None:
        places = np.arange(*piece.indices(len(phases)))
        for some in np.split(places, range(size, len(places), size)):
            if stop[0]:
                return
            own = (part[np.unravel_index(some, part.shape[:-2])] for part in parts)
            starts = start.repeat(len(some), axis=0)
            phases[some] = choose_phases(
                design, *own, weights=weights, bits=bits, start=starts, stop=stop
            )

    spread(work, len(phases), 2**16 // entries, threads, stop)
    return phases.reshape(*batch, elements)


def _part(name: str, values: ArrayLike, axes: str) -> ComplexArray:
    part = contiguous(name, values)
    if part.ndim < 2 or 0 in part.shape[-2:]:
        raise InputError(
            f"{name} has shape {part.shape}; give (..., {axes}), for at least one each of "
            "K devices, M antennas and L elements"
        )
    check_scale(name, part)
    return part


def _check_shapes(
    design: str, direct: tuple[int, ...], incoming: tuple[int, ...], outgoing: tuple[int, ...]
) -> tuple[int, ...]:
    """Refuse parts that do not fit together or are too large, and return the batch's shape."""
    (devices, antennas), elements = direct[-2:], incoming[-2]
    if incoming[-1] != antennas:
        raise InputError(
            f"incoming has shape {incoming}; give (..., L, {antennas}), with a row for each "
            "element and a column for each antenna of direct"
        )
    if outgoing[-2:] != (devices, elements):
        raise InputError(
            f"outgoing has shape {outgoing}; give (..., {devices}, {elements}), with a row for "
            "each device of direct and a column for each element of incoming"
        )
    for name, count, what, most in [
        ("incoming", elements, "elements", MAX_ELEMENTS),
        ("direct", antennas, "antennas", MAX_ANTENNAS),
        ("direct", devices, "devices", MAX_USERS if design in DATA_DESIGNS else MAX_DEVICES),
    ]:
        if count > most:
            raise InputError(f"{name} has {count} {what}; give at most {most} for {design!r}")
    if design in DATA_DESIGNS and devices > antennas:
        raise InputError(
            f"direct has {devices} users and only {antennas} antennas; give no more users than "
            f"antennas for {design!r}, or choose the design 'mean' or 'weakest'"
        )
    try:
        return np.broadcast_shapes(direct[:-2], incoming[:-2], outgoing[:-2])
    except ValueError:
        raise InputError(
            f"direct, incoming and outgoing have the batch axes {direct[:-2]}, {incoming[:-2]} "
            f"and {outgoing[:-2]}; give axes that broadcast"
        ) from None
