"""The figures by which a user sees whether channels were read as intended."""

import numpy as np
from numpy.typing import NDArray

from vpswipt.formats.channels.blocked import blocked_rows, count_blocked
from vpswipt.formats.containers.tree import blocks

_MOST_MATRICES = 100_000
_MOST_OPERATIONS = 10**9


def describe(channels: NDArray[np.complex128], inexact: float, singular: float) -> list[str]:
    """Describe the gain and the conditioning of (N, K, M) channels, in a few lines.

    `inexact` and `singular` are the condition numbers that are counted.
    """
    count, users, antennas = channels.shape
    blocked = blocked_rows(channels)
    if blocked.all():
        return ["No user has a channel: every row is zeros or NaN"]
    energy, rows = np.zeros(users), (~blocked).sum(axis=0)
    with np.errstate(over="ignore", divide="ignore"):
        for index in blocks(channels.shape):
            energy[index[1]] += (np.abs(channels[index]) ** 2).sum(axis=(0, 2))
        gains = energy[rows > 0] / (rows[rows > 0] * antennas)
        gain = energy.sum() / (rows.sum() * antennas)
        mean, weakest, strongest = 10 * np.log10([gain, gains.min(), gains.max()])
    spread = f"by user {weakest:.1f} to {strongest:.1f} dB"
    lines = [f"Mean gain: {gain:.4g} ({mean:.1f} dB); {spread}"]
    if blocked.any():
        lines.append(
            f"Blocked: {count_blocked(blocked)}. Their rows are zeros or NaN, and do not count in "
            "that gain; --skip-singular leaves them out of a pool"
        )
    work = users * users * antennas
    if users > antennas or work > 10 * _MOST_OPERATIONS:
        return [*lines, "Too many users to serve at once: --users draws some for each trial"]
    step = -(-count // min(_MOST_MATRICES, max(_MOST_OPERATIONS // work, 1)))
    values = np.linalg.svd(channels[::step], compute_uv=False)
    numbers = np.full(len(values), np.inf)
    np.divide(values[:, 0], values[:, -1], out=numbers, where=values[:, -1] > 0)
    least, median, most = np.sort(numbers)[[0, len(numbers) // 2, -1]]
    among = f" (of one realisation in {step})" * (step > 1)
    lines.append(
        f"Condition number{among}: least {least:.3g}, median {median:.3g}, most {most:.3g}"
    )
    if len(bad := np.flatnonzero(numbers > singular) * step):
        lines.append(
            f"Singular (above {singular:g}, so the users cannot be separated): {len(bad)} of "
            f"{len(numbers)}, first {', '.join(map(str, bad[:5]))}, counting from 0"
        )
    if poor := np.count_nonzero((numbers > inexact) & (numbers <= singular)):
        lines.append(f"Ill-conditioned (above {inexact:g}, so inexact): {poor} of {len(numbers)}")
    return lines
