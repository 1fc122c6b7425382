"""The paper's approximations for conventional VP, and the table of offsets that they need."""

import math
from collections import Counter

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError, check_integer
from vpswipt.modulation import QAM, Constellation, as_constellation
from vpswipt.precoding import precode
from vpswipt.theory.arguments import (
    amplitude_levels,
    check_nonnegative,
    check_power,
    check_size,
)


def vp_mean_gamma_approximation(users: int, antennas: int, qam: Constellation | int) -> float:
    r"""The paper's formula for E[γ] under VP.

    Parameters
    ----------
    users, antennas : int
        K and M, with K ≤ M.
    qam : QAM or int
        The constellation, or its order N.

    Returns
    -------
    float
        It is infinite for K = M = 1, as E[γ] is.

    Notes
    -----
    .. math::

        \mathrm{E}[\gamma] \approx \frac{K (K!)^{1/K} \tau^2}{(K + 1)\pi}
        \prod_{m=0}^{K-1} \frac{\Gamma(M - m - 1/K)}{\Gamma(M - m)}

    The product is E[det(HHᴴ)^(−1/K)]. The formula is a lower bound for data uniform over the modulo
    square. For QAM it is an approximation, which can be too high (2.546 against 2 for one user, two
    antennas and 4-QAM).

    References
    ----------
    [Krikidis 2022].

    Examples
    --------
    >>> import vpswipt as vp
    >>> round(vp.theory.vp_mean_gamma_approximation(2, 2, 4), 3)
    7.542
    """
    K, M = check_size(users, antennas)
    tau = as_constellation(qam).tau
    if M == 1:
        return math.inf
    determinant = np.prod(special.poch(M - np.arange(K), -1 / K))
    return float(K * math.factorial(K) ** (1 / K) / ((K + 1) * math.pi) * tau**2 * determinant)


def vp_offset_table(
    users: int,
    antennas: int,
    qam: QAM | int,
    *,
    trials: int = 100_000,
    seed: int = 0,
    threads: int | None = None,
) -> xr.DataArray:
    r"""The joint law of a symbol's real part and its offset under VP, by simulation.

    Parameters
    ----------
    users, antennas : int
        K and M, with K ≤ M.
    qam : QAM or int
        The constellation, or its order N.
    trials : int
        The number of channels drawn.
    seed : int
        Of all random numbers.
    threads : int, optional
        By default, every core. It does not change the result.

    Returns
    -------
    (symbol, offset) xarray.DataArray
        The `offset` axis is symmetric and reaches the largest offset drawn, and at least ±1.

    Notes
    -----
    .. math::

        p(a, b) = \Pr[\mathrm{Re}\, u_k = a,\ \mathrm{Re}\, l_k = b]

    Real and imaginary parts of all users are pooled.

    References
    ----------
    Table I of [Krikidis 2022] is `.sel(offset=[-1, 0, 1])`, for 4×4.

    Examples
    --------
    >>> import vpswipt as vp
    >>> table = vp.theory.vp_offset_table(4, 4, 4, trials=20_000)
    >>> table.sel(symbol=1, offset=[-1, 0, 1]).values.round(2)
    array([0.09, 0.4 , 0.01])
    """
    K, M = check_size(users, antennas)
    levels = amplitude_levels(qam)
    trials = check_integer("trials", trials, 1)
    rng = np.random.default_rng(check_integer("seed", seed, 0))
    found, chunk = as_constellation(qam), max(1, 2**18 // (K * M))
    period = 2 * levels.size  # So that one whole number stands for a level and an offset.
    counts: Counter[int] = Counter()
    for start in range(0, trials, chunk):
        size = min(chunk, trials - start)
        H = rng.standard_normal((size, K, 2 * M)).view(np.complex128)  # l ignores the scale of H
        u = rng.choice(found.points, (size, K))
        s = u + period * precode(H, u, "vp", found, threads=threads).offsets
        parts, times = np.unique(np.rint([s.real, s.imag]).astype(int), return_counts=True)
        counts.update(dict(zip(parts.tolist(), times.tolist(), strict=True)))
    reach = max(1, round(max(map(abs, counts)) / period))
    offsets = np.arange(-reach, reach + 1)
    table = np.array([[counts[level + period * l] for l in offsets] for level in levels])
    return xr.DataArray(
        table / table.sum(), {"symbol": levels, "offset": offsets}, name="probability"
    )


def vp_harvested_power_approximation(
    users: int, antennas: int, qam: QAM | int, power: ArrayLike, *, offset_table: ArrayLike
) -> RealArray:
    r"""The paper's ℰ_VP: a rough estimate of VP's harvested power per user.

    Parameters
    ----------
    users, antennas : int
        K and M, with K ≤ M.
    qam : QAM or int
        The constellation, or its order N.
    power : (...) float, watts
        The transmit power P.
    offset_table : (√N, 2L + 1) float
        p(a, b) = Pr[Re u = a, Re l = b], as from `vp_offset_table`: a row for each level of Re u,
        ascending, and an odd number of columns with l = 0 in the middle. Every column counts; the
        paper keeps three.

    Returns
    -------
    (...) float, watts
        In the shape of `power`.

    Notes
    -----
    .. math::

        \mathcal{E}_{\text{VP}} = \frac{2P}{\mathrm{E}[\gamma]} \sum_{a, b} p(a, b)\, (a + \tau b)^2

    E[γ] is `vp_mean_gamma_approximation`. This is a ratio of means, not the mean of the ratio.

    References
    ----------
    [Krikidis 2022], which leaves out the factor P.

    Examples
    --------
    >>> import vpswipt as vp
    >>> table = [[0.0098, 0.3972, 0.0915], [0.0915, 0.3972, 0.0098]]  # the paper's Table I
    >>> watts = vp.theory.vp_harvested_power_approximation(2, 2, 4, 1.0, offset_table=table)
    >>> print(f"{watts:.3f}")
    0.777
    """
    mean_gamma = vp_mean_gamma_approximation(users, antennas, qam)
    levels = amplitude_levels(qam)
    table = _check_table(offset_table, levels.size)
    offsets = np.arange(table.shape[1]) - table.shape[1] // 2
    energy = 2 * float(np.sum(table * (levels[:, None] + as_constellation(qam).tau * offsets) ** 2))
    return check_power(power) * (energy / mean_gamma)


def _check_table(offset_table: ArrayLike, rows: int) -> RealArray:
    remedy = "give joint probabilities, as vp_offset_table does"
    if isinstance(offset_table, xr.DataArray) and set(offset_table.dims) == {"symbol", "offset"}:
        offset_table = offset_table.transpose("symbol", "offset").sortby(["symbol", "offset"])
        offsets = offset_table["offset"].values
        if not np.array_equal(offsets, np.arange(offsets.size) - offsets.size // 2):
            raise InputError(f"offset_table has the offsets {offsets}; give every one from -L to L")
    table = check_nonnegative("offset_table", offset_table, remedy)
    if table.ndim != 2 or table.shape[0] != rows or table.shape[1] % 2 == 0:
        raise InputError(
            f"offset_table has shape {table.shape}; give {rows} rows, one for each level of the "
            "real part, and an odd number of columns with offset 0 in the middle"
        )
    if not 0.9 <= table.sum() <= 1.01:  # a printed table is rounded and lacks its tails
        raise InputError(f"offset_table sums to {table.sum():g}, not 1; {remedy}")
    return table
