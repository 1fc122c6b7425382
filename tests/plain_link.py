"""The whole link in plain NumPy, written from the manual. Of the product it uses only `precode`
and `sum_capacity`.

It is slow and obvious on purpose. Errors are counted, with real noise. `simulate` calls a function
for each stage, so a new piece of hardware is a field of `Link` and a few lines in one stage:

    draw_channels → precode → radiate → receive → detect, decode
                                      → harvest

The axes of arrays are N trials, T vectors in a block, K users or K + J devices, and M antennas.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import i0e

import vpswipt as vp


def gaussian(rng, shape):
    """CN(0, 1)."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def watts(dbm):
    return 10 ** (np.asarray(dbm) / 10) / 1000


def bisect(reached, low, high):
    """The least value between `low` and `high` at which `reached` holds, for each entry."""
    for _ in range(50):
        middle = (low + high) / 2
        enough = reached(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


# Channels


class Channels(NamedTuple):
    true: np.ndarray  # (N, K + J, M)
    estimate: np.ndarray  # (N, K + J, M)
    error_variance: np.ndarray  # (N, K + J): ε·g, of each entry of that row


@dataclass(frozen=True)
class Fading:
    """Rician fading from a uniform linear array, which is Rayleigh's for a K-factor of 0."""

    k_factor: float = 0.0
    correlation: float = 0.0
    angles: tuple | None = None
    spacing: float = 0.5

    def draw(self, rng, shape, csi_error):
        m = np.arange(shape[2])
        angles = rng.uniform(-90, 90, shape[:2]) if self.angles is None else np.array(self.angles)
        sight = np.exp(2j * np.pi * self.spacing * np.sin(np.radians(angles))[..., None] * m)
        colour = np.linalg.cholesky(self.correlation ** abs(m[:, None] - m)).T
        scattered = 1 / (self.k_factor + 1)
        known = np.sqrt((1 - csi_error) * scattered) * gaussian(rng, shape) @ colour
        error = np.sqrt(csi_error * scattered) * gaussian(rng, shape) @ colour
        estimate = np.sqrt(1 - scattered) * sight + known
        return Channels(estimate + error, estimate, np.full(shape[:2], csi_error * scattered))


@dataclass(frozen=True)
class Recording:
    """Realisations (R, K′, M). With more rows than devices it is a pool."""

    H: np.ndarray
    normalize: bool = False
    spacing = None  # Its array is unknown, so it has no EIRP.

    def draw(self, rng, shape, csi_error):
        trials, devices, _ = shape
        H = self.H / np.sqrt(np.mean(abs(self.H) ** 2)) if self.normalize else self.H
        rows = np.tile(np.arange(H.shape[1]), (trials, 1))
        if H.shape[1] > devices:
            rows = rng.permuted(rows, axis=1)[:, :devices]
        true = H[rng.integers(len(H), size=(trials, 1)), rows]
        variance = csi_error * np.mean(abs(H) ** 2, axis=(0, 2))[rows]
        blur = np.sqrt((1 - csi_error) * variance)[..., None] * gaussian(rng, shape)
        return Channels(true, (1 - csi_error) * true + blur, variance)


def path_loss_db(distance_m, frequency_hz, exponent, antenna_gain_db):
    """Free space to 1 m, and then the exponent."""
    first_metre = 20 * np.log10(4 * np.pi * frequency_hz / 299_792_458)
    return first_metre + 10 * exponent * np.log10(distance_m) - antenna_gain_db


def steering_vectors(antennas, spacing):
    """Rows (L, M) over every phase step between neighbours that some direction gives."""
    if spacing >= 0.5:
        turns = np.arange(12 * antennas) / (12 * antennas)
    else:
        turns = spacing * np.linspace(-1, 1, 12 * antennas + 1)
    return np.exp(2j * np.pi * turns[:, None] * np.arange(antennas))


# Amplifiers


@dataclass(frozen=True)
class Amplifier:
    """Rapp's model, or one that clips if it has no smoothness."""

    backoff_db: float | None = None
    saturation_dbm: float | None = None
    smoothness: float | None = None

    def saturation(self, power_per_antenna):
        if self.backoff_db is None:
            return watts(self.saturation_dbm).item()
        return power_per_antenna * 10 ** (self.backoff_db / 10)

    def amplify(self, x, power_per_antenna):
        drive = abs(x) / np.sqrt(self.saturation(power_per_antenna))
        if self.smoothness is None:
            return x / np.maximum(drive, 1)
        return x / (1 + drive ** (2 * self.smoothness)) ** (1 / (2 * self.smoothness))


# Harvesters. Each takes blocks of powers (N, T, K + J), and gives their mean outputs (N, K + J).


def linear(efficiency):
    return lambda p: np.mean(efficiency * p, axis=1)


def logistic(saturation, steepness, midpoint):
    def harvester(p):
        rising = (1 - np.exp(-steepness * p)) / (1 + np.exp(-steepness * (p - midpoint)))
        return np.mean(saturation * rising, axis=1)

    return harvester


def measured(inputs, outputs):
    return lambda p: np.mean(np.interp(p, inputs, outputs, left=0), axis=1)


def diode(saturation_current=5e-6, slope=1.05 * 25.86e-3, antenna=50.0, load=1e4):
    def harvester(p):
        peak = np.sqrt(2 * antenna * p) / slope
        top = peak.max(axis=1)
        drive = top + np.log(np.mean(i0e(peak) * np.exp(peak - top[:, None]), axis=1))

        def reached(v):
            return np.log1p(v / (saturation_current * load)) + v / slope >= drive

        return bisect(reached, 0, slope * drive) ** 2 / load

    return harvester


# Receivers


@dataclass(frozen=True)
class Receiver:
    """Each field is one value, or one for each user. The defaults are the ideal receiver."""

    harvested_power_share: object = 1.0
    harvesting_time: object = 1.0
    decoding_time: object = 1.0
    added_noise: object = 0.0  # watts, referred to the antenna


def power_split(fraction, conversion_noise):
    fraction = np.asarray(fraction)
    return Receiver(harvested_power_share=fraction, added_noise=conversion_noise / (1 - fraction))


def time_switch(fraction):
    return Receiver(harvesting_time=np.asarray(fraction), decoding_time=1 - np.asarray(fraction))


# Square QAM. Each of its two axes has the levels ±1, ±3, …, and a Gray code of its own.


@dataclass(frozen=True)
class Constellation:
    order: int

    @property
    def for_precode(self):
        return self.order

    @property
    def side(self):
        return round(np.sqrt(self.order))

    @property
    def levels(self):
        return np.arange(1.0 - self.side, self.side, 2)

    @property
    def tau(self):
        return 2 * self.side

    @property
    def bits(self):
        return round(np.log2(self.order))

    @property
    def energy(self):
        return 2 * np.mean(self.levels**2)

    @property
    def labels(self):
        """The bits of each level, the surest first: (side, bits / 2)."""
        gray = np.arange(self.side) ^ (np.arange(self.side) >> 1)
        return (gray[:, None] >> np.arange(self.bits // 2)[::-1]) & 1

    def draw(self, rng, shape):
        return rng.choice(self.levels, shape) + 1j * rng.choice(self.levels, shape)

    def wrap(self, values):
        return (values + self.tau / 2) % self.tau - self.tau / 2

    def slice(self, z, modulo=False):
        """The bits of the nearest point, from the two axes in turn: (..., bits)."""
        axes = np.stack([z.real, z.imag], axis=-1)
        axes = self.wrap(axes) if modulo else axes
        nearest = np.searchsorted(self.levels[:-1] + 1, axes)
        return self.labels[nearest].swapaxes(-1, -2).reshape(*z.shape, self.bits)

    def likelihoods(self, values, variance, modulo):
        """Of each level, up to a factor, for real values in complex noise of that variance."""
        distances, variance = values[..., None] - self.levels, np.asarray(variance)[..., None]
        images = [0]
        if modulo:
            # Wider noise is uniform over the period to 1e-4, and these images hold nearly all.
            distances, variance = self.wrap(distances), np.minimum(variance, self.tau**2)
            images = self.tau * np.arange(-3, 4)
        least = np.min(distances**2, axis=-1, keepdims=True)
        exponents = ((least - (distances + image) ** 2) / variance for image in images)
        return sum(np.exp(np.maximum(exponent, -600)) for exponent in exponents)

    def llrs(self, z, variance, modulo):
        """ln P(0)/P(1), in the order of `slice`."""
        axes = np.stack([z.real, z.imag], axis=-1)
        chances = self.likelihoods(axes, variance[..., None], modulo)
        ratios = np.log(chances @ (1 - self.labels)) - np.log(chances @ self.labels)
        return ratios.swapaxes(-1, -2).reshape(*z.shape, self.bits)

    def information(self, variance, modulo):
        """The mutual information in bits, in complex Gaussian noise of that variance."""
        table_db, table = _information_table(self, modulo)
        return np.interp(10 * np.log10(variance), table_db, table, right=0)

    def rate_of_a_uniform_input(self, variance):
        """log₂τ² less the entropy of the wrapped noise, but no more than the energy allows."""
        table_db, entropies = _wrapped_entropy_table()
        level_db = 10 * np.log10(variance / self.tau**2)
        unwrapped = np.log2(np.pi * np.e * variance / self.tau**2)
        entropy = np.where(
            level_db < table_db[0], unwrapped, np.interp(level_db, table_db, entropies)
        )
        return np.clip(-entropy, 0, np.log2(np.maximum(self.energy / variance, 1)))


@dataclass(frozen=True)
class Points:
    """Any constellation, in the order of its labels. The methods are those of `Constellation`."""

    points: tuple
    tau: float
    for_precode: object

    rate_of_a_uniform_input = Constellation.rate_of_a_uniform_input
    wrap = Constellation.wrap

    @property
    def bits(self):
        return round(np.log2(len(self.points)))

    @property
    def energy(self):
        return np.mean(np.abs(self.points) ** 2)

    @property
    def labels(self):
        return (np.arange(len(self.points))[:, None] >> np.arange(self.bits)[::-1]) & 1

    def draw(self, rng, shape):
        return rng.choice(np.array(self.points, complex), shape)

    def away(self, z, modulo):
        """The two parts of z less each point: (2, ..., points)."""
        steps = z[..., None] - np.array(self.points, complex)
        parts = np.array([steps.real, steps.imag])
        return self.wrap(parts) if modulo else parts

    def slice(self, z, modulo=False):
        return self.labels[np.sum(self.away(z, modulo) ** 2, axis=0).argmin(axis=-1)]

    def likelihoods(self, z, variance, modulo):
        parts, variance = self.away(z, modulo), np.asarray(variance)[..., None]
        squares = np.sum(parts**2, axis=0)
        variance = np.minimum(variance, self.tau**2) if modulo else variance
        nearest = np.exp(
            np.maximum((squares.min(axis=-1, keepdims=True) - squares) / variance, -600)
        )
        images = self.tau * np.arange(-3, 4) if modulo else [0]
        return nearest * sum(np.exp(-x * (x + 2 * parts) / variance) for x in images).prod(axis=0)

    def llrs(self, z, variance, modulo):
        chances = self.likelihoods(z, variance, modulo)
        return np.log(chances @ (1 - self.labels)) - np.log(chances @ self.labels)

    def information(self, variance, modulo):
        return np.interp(10 * np.log10(variance), *_information_in_the_plane(self, modulo), right=0)


@functools.cache
def _information_in_the_plane(qam, modulo):
    x, weights = np.polynomial.hermite.hermgauss(12)
    noise, weights = (x[:, None] + 1j * x).ravel(), np.outer(weights, weights).ravel() / np.pi
    table_db, table = np.arange(-30, 60, 0.4), []
    for variance in 10 ** (table_db / 10):
        y = np.array(qam.points)[:, None] + np.sqrt(variance) * noise
        chances = qam.likelihoods(y, variance, modulo)
        table.append(
            np.mean(np.log2(np.einsum("ini->in", chances) / chances.mean(axis=-1)) @ weights)
        )
    return table_db, np.array(table)


@functools.cache
def _wrapped_entropy_table():
    """In bits, for complex noise in a square of side 1, from the density's Fourier series."""
    table_db, n = np.arange(-25, 5, 0.002), np.arange(1, 40)
    waves = np.cos(2 * np.pi * n[:, None] * np.arange(100) / 100)
    density = 1 + 2 * np.exp(-(np.pi**2) * 10 ** (table_db[:, None] / 10) * n**2) @ waves
    return table_db, -2 * np.mean(density * np.log2(np.maximum(density, 1e-20)), axis=1)


@functools.cache
def _information_table(qam, modulo):
    """Twice an axis's E[log₂(p(y | level sent) / p(y))], by a sum over a fine grid of noise."""
    noise = np.linspace(-7, 7, 141)
    weights = np.exp(-(noise**2) / 2) / np.sum(np.exp(-(noise**2) / 2))
    table_db, table = np.arange(-20, 70, 0.2), []
    for variance in 10 ** (table_db / 10):
        y = qam.levels[:, None] + np.sqrt(variance / 2) * noise
        chances = qam.likelihoods(y, variance, modulo)
        ratios = np.einsum("ini->in", chances) / chances.mean(axis=-1)
        table.append(2 * np.mean(np.log2(ratios) @ weights))
    return table_db, np.array(table)


@dataclass(frozen=True)
class WaryRepetition:
    """A code that repeats its message, and decides for a 1 only on evidence of over 2 nats.

    Plain repetition would decode alike from LLRs at any scale, and so hide a wrong noise variance.
    """

    k: int
    n: int

    def encode(self, bits):
        return np.tile(bits, self.n // self.k)

    def decode(self, llrs):
        return llrs.reshape(*llrs.shape[:-1], -1, self.k).sum(axis=-2) < -2


# The link


@dataclass(frozen=True)
class Link:
    """All powers are watts."""

    users: int
    tags: int
    antennas: int
    qam: Constellation
    block_length: int
    channel: Fading | Recording
    csi_error: float
    path_loss_db: np.ndarray  # (K + J,)
    scaling: str
    noise: float
    receiver: Receiver
    harvester: Callable
    outage_rate: float
    needs: np.ndarray | None = None  # (K + J,)
    code: Callable | None = None  # From a number of bits to the code of that length.
    sinr_levels_db: tuple = ()
    harvest_levels_db: tuple = ()
    transmit_evm: float = 0.0
    receive_evm: float = 0.0
    pilots: int = 0
    antenna_limit: float | None = None  # In multiples of P/M.
    eirp_limit: float | None = None
    transmit_gain: float = 1.0  # As a ratio, for the EIRP. The path loss has it already.
    amplifier: Amplifier | Callable | None = None
    meters: bool = False  # Whether to measure the EIRP and the busiest antenna.
    aimed_at: np.ndarray | None = None  # (K + J,): received powers, in place of those of the needs.
    wrap: Callable | None = None  # From a scheme's string to what `precode` is given for it.

    @property
    def detector_noise(self):
        return self.noise + np.broadcast_to(self.receiver.added_noise, self.users)


class Sent(NamedTuple):
    x: np.ndarray  # (N, T, M)
    gamma: np.ndarray  # (N, T)
    gain: np.ndarray  # (N, T, K), as are the next three
    known: np.ndarray
    meant: np.ndarray  # The point that each slicer should see.
    carries: np.ndarray
    missed: np.ndarray  # (N, T)
    modulo: bool
    block_scaled: bool
    has_known: bool
    has_idle: bool  # Whether the scheme says which symbols carry data.


class Received(NamedTuple):
    z: np.ndarray  # (N, T, K): what the slicer sees
    distortion: np.ndarray  # (N, T, K): D, the true noise and interference in z
    believed: np.ndarray  # (N, T, K): what the receiver takes D to be


class Samples(NamedTuple):
    """A metric, which is the sum of `total` over the trials divided by that of `count`."""

    total: np.ndarray  # (N, ...)
    count: np.ndarray  # the same shape
    ceiling: float | None = None  # The most that total / count can be, where there is a most.


def draw_channels(link, rng, trials):
    shape = (trials, link.users + link.tags, link.antennas)
    true, estimate, variance = link.channel.draw(rng, shape, link.csi_error)
    gain = 10 ** (-link.path_loss_db / 10)
    amplitude = np.sqrt(gain)[:, None]
    return Channels(amplitude * true, amplitude * estimate, gain * variance)


def harvest(link, power):
    """From the powers at the antennas (N, T, K + J) to each block's mean harvest (N, K + J)."""

    def with_tags(share):
        return np.append(np.broadcast_to(share, link.users), np.ones(link.tags))

    rectified = link.harvester(with_tags(link.receiver.harvested_power_share) * power)
    return with_tags(link.receiver.harvesting_time) * rectified


def need_weights(link):
    """The least steady received power that meets each need."""

    def reached(dbm):
        return harvest(link, watts(dbm)[None, None])[0] >= link.needs

    return watts(bisect(reached, np.full(link.needs.shape, -100.0), 30.0))


def mean_powers(x, rows):
    """Each block's mean of |bx|², for each row b: (N, L)."""
    covariance = x.mT @ x.conj() / x.shape[1]
    return np.sum((rows @ covariance) * rows.conj(), axis=-1).real


def ceilings(link, power):
    """The rows (L, M), and the limit of each (L,)."""
    M = link.antennas
    rows, limits = [], []
    if link.antenna_limit is not None:
        rows += list(np.eye(M))
        limits += [link.antenna_limit * power / M] * M
    if link.eirp_limit is not None:
        directions = steering_vectors(M, link.channel.spacing)
        rows += list(directions)
        limits += [link.eirp_limit / link.transmit_gain] * len(directions)
    return np.array(rows, complex).reshape(-1, M), np.array(limits)


def family_of(scheme):
    return scheme.partition(":")[0] if isinstance(scheme, str) else None


def is_robust(scheme):
    return family_of(scheme) and "robust=true" in scheme


def radio_told_to(scheme, link, power):
    """Keywords of `precode`. Limits go to the schemes that heed them; see `hold_ceilings`."""
    told = {"transmit_evm": link.transmit_evm, "receive_evm": link.receive_evm}
    aimed = ("energy-beam", "vp-beam", "zf-beam", "linear-optimum", "time-share")
    if family_of(scheme) in (*aimed, "rzf", "mmse-vp", "vp-budget"):
        rows, limits = ceilings(link, power)
        if len(rows):
            told |= {"ceiling_channels": rows, "ceilings": limits}
        if isinstance(link.amplifier, Amplifier) and link.amplifier.smoothness is None:
            told["saturation_power"] = link.amplifier.saturation(power / link.antennas)
    return told


def noise_counted_by(scheme, link, interference):
    """The noise (N, K) that a scheme designs for. `precode` takes CSI error only as noise."""
    family = family_of(scheme)
    if family in ("vp-beam", "zf-beam", "linear-optimum", "time-share") or is_robust(scheme):
        return link.detector_noise + interference
    if family == "vp-budget":
        worst = link.detector_noise.max() + interference.max(axis=1, keepdims=True)
        return np.broadcast_to(worst, interference.shape)
    return np.broadcast_to(link.detector_noise, interference.shape)


@dataclass(frozen=True)
class SharedTime:
    """`time-share` with an SINR target on an ideal transmitter, made of `zf` or `vp` and a beam."""

    share: float
    data: str
    sinr_db: float

    def __str__(self):
        return f"time-share:share={self.share},data={self.data},sinr_target_db={self.sinr_db}"

    def precode(self, link, power, channels, u):
        (trials, T, K), H = u.shape, channels.estimate[:, None]
        n, noise = (
            round(self.share * T),
            link.detector_noise + power * channels.error_variance[:, :K],
        )
        d = np.sqrt(noise * 10 ** (self.sinr_db / 10) / link.qam.energy)[:, None]
        offsets = np.zeros(u.shape, complex)
        rows = H[:, :, :K] / d[..., None]
        offsets[:, :n] = vp.precode(rows, u[:, :n], self.data, link.qam.for_precode).offsets
        meant, F = u + link.qam.tau * offsets, np.linalg.pinv(rows[:, 0])
        data = meant[:, :n] @ F.mT
        energy = np.sum(abs(data) ** 2, axis=(1, 2), keepdims=True)
        if link.scaling == "mean":
            energy = n * link.qam.energy * np.sum(abs(F) ** 2, axis=(1, 2), keepdims=True)
        factor = np.sqrt(np.minimum(T * power / energy, 1))
        beam = vp.precode(
            H[:, :, :K],
            u[:, n:],
            "energy-beam:aim=weakest",
            link.qam.for_precode,
            energy_channels=H[:, :, K:] if link.tags else None,
            energy_needs=None if link.needs is None else need_weights(link),
        ).x
        x = np.hstack([factor * data, np.sqrt(np.maximum(T * power - energy, 0) / (T - n)) * beam])
        t = np.arange(T)[:, None]
        return Sent(
            x=x,
            gamma=np.sum(abs(x) ** 2, axis=2),
            gain=np.broadcast_to(1 / (factor * d), u.shape),
            known=np.zeros(u.shape),
            meant=meant,
            carries=np.broadcast_to((t >= link.pilots) & (t < n), u.shape),
            missed=np.broadcast_to(factor[:, 0] < 1, (trials, T)),
            modulo=self.data == "vp",
            block_scaled=True,
            has_known=False,
            has_idle=True,
        )


def precode(link, scheme, power, channels, u):
    """`vp.precode` takes one noise for each user, so trials that share theirs go to it together."""
    if isinstance(scheme, SharedTime):
        return scheme.precode(link, power, channels, u)
    K, H = link.users, channels.estimate[:, None]
    noise = noise_counted_by(scheme, link, power * channels.error_variance[:, :K])
    weights = link.aimed_at if link.needs is None else need_weights(link)
    sent = {
        "x": np.zeros((*u.shape[:2], link.antennas), complex),
        "gamma": np.zeros(u.shape[:2]),
        "missed": np.zeros(u.shape[:2], bool),
        "carries": np.ones(u.shape, bool),
    }
    for name in ("receiver_gain", "offsets", "known", "harmless"):
        sent[name] = np.zeros(u.shape, complex)
    for levels in np.unique(noise, axis=0):
        these = (noise == levels).all(axis=1)
        tx = vp.precode(
            H[these, :, :K],
            u[these],
            link.wrap(scheme) if link.wrap else scheme,
            link.qam.for_precode,
            power,
            levels,
            energy_channels=H[these, :, K:] if link.tags else None,
            energy_needs=weights,
            **radio_told_to(scheme, link, power),
        )
        for name, array in sent.items():
            if getattr(tx, name, None) is not None:
                array[these] = getattr(tx, name)
    meant = u + link.qam.tau * sent.pop("offsets") + sent.pop("harmless")
    gain = sent.pop("receiver_gain")
    sent["carries"][:, : link.pilots] = False
    sent |= {"modulo": tx.modulo, "block_scaled": tx.block_scaled}
    sent["has_idle"] = tx.carries is not None
    return Sent(gain=gain, meant=meant, has_known=tx.known is not None, **sent)


def mean_gamma(link, scheme, power, channels):
    """A linear scheme's γ, as a mean over all symbols: (N, 1).

    It depends only on the symbols' covariance, so a few vectors that are white stand for them all.
    """
    signs = functools.reduce(np.kron, [[[1, 1], [1, -1]]] * link.users.bit_length())
    point = link.qam.points[0] if isinstance(link.qam, Points) else 1 + 1j
    white = point * np.array(signs)[:, : link.users]
    u = np.broadcast_to(white, (len(channels.true), *white.shape))
    gamma = precode(link, scheme, power, channels, u).gamma
    return gamma.mean(axis=1, keepdims=True) * link.qam.energy / abs(point) ** 2


def scaled(sent, factor):
    """The receivers' gains follow."""
    return sent._replace(x=sent.x * factor, known=sent.known * factor, gain=sent.gain / factor)


def share_one_scale(link, scheme, power, channels, sent):
    """The vectors of a block with one scale factor."""
    if sent.block_scaled or np.isnan(sent.gamma).all():
        return sent
    if link.scaling == "mean":
        common = mean_gamma(link, scheme, power, channels)
    else:
        common = sent.gamma.mean(axis=1, keepdims=True)
    ratio = np.divide(sent.gamma, common, out=np.ones(sent.gamma.shape), where=sent.gamma > 0)
    return scaled(sent, np.sqrt(ratio)[..., None])


def hold_ceilings(link, power, sent):
    rows, limits = ceilings(link, power)
    excess = np.max(mean_powers(sent.x, rows) / limits, axis=1, initial=1)
    return scaled(sent, 1 / np.sqrt(excess)[:, None, None])


def amplify(link, power, x):
    if isinstance(link.amplifier, Amplifier):
        return link.amplifier.amplify(x, power / link.antennas)
    return x if link.amplifier is None else link.amplifier(x)


def radiate(link, scheme, power, channels, sent):
    """What leaves the antennas, and the x that drove the amplifiers."""
    sent = hold_ceilings(link, power, share_one_scale(link, scheme, power, channels, sent))
    return sent._replace(x=amplify(link, power, sent.x)), sent.x


def noise_with_distortion(link, H, x):
    """At each user's detector: (N, 1, K)."""
    antennas = np.mean(abs(x) ** 2, axis=1, keepdims=True)
    received = np.mean(abs(x @ H.mT) ** 2, axis=1, keepdims=True)
    transmitted = antennas @ abs(H.mT) ** 2
    return link.detector_noise + link.transmit_evm**2 * transmitted + link.receive_evm**2 * received


def fit_pilots(link, sent, y, noise):
    """By least squares: each receiver's gain, what it subtracts, and what it takes D to be."""
    n, terms = link.pilots, [sent.meant, sent.known] if sent.has_known else [sent.meant]
    A = np.stack(terms, axis=-1)[:, :n].swapaxes(1, 2)  # (N, K, n, p)
    heard, p = y[:, :n].mT[..., None], len(terms)
    fit = np.linalg.pinv(A) @ heard
    g, c = fit[:, None, :, 0, 0], fit[:, None, :, 1, 0] if sent.has_known else 0
    residual = np.sum(abs(heard - A @ fit) ** 2, axis=(2, 3))[:, None] / (n - p)
    gain = np.where(sent.gain == 0, 0, 1 / g)
    return gain, c * sent.known, abs(gain) ** 2 * (1 + p / n) * np.maximum(noise, residual)


def foresee(link, power, channels, sent, noise):
    """What a receiver that is told its gain takes D to be."""
    K = link.users
    expected = sent.gain * (sent.x @ channels.estimate[:, :K].mT - sent.known)
    foreseen = sent.carries * abs(expected - sent.meant) ** 2
    symbols = np.maximum(sent.carries.sum(axis=1, keepdims=True), 1)
    if sent.has_idle:
        each = np.sum(abs(sent.x) ** 2, axis=2, keepdims=True)
        power = np.sum(sent.carries * each, axis=1, keepdims=True) / symbols
    elif link.scaling == "block" or link.amplifier or len(ceilings(link, power)[0]):
        power = np.minimum(np.sum(abs(sent.x) ** 2, axis=2).mean(axis=1), power)[:, None, None]
    believed = abs(sent.gain) ** 2 * (noise + power * channels.error_variance[:, None, :K])
    return believed + foreseen.sum(axis=1, keepdims=True) / symbols


def receive(link, rng, power, channels, sent):
    H = channels.true[:, : link.users]
    clean, noise = sent.x @ H.mT, noise_with_distortion(link, H, sent.x)
    y = clean + np.sqrt(noise) * gaussian(rng, clean.shape)
    if link.pilots:
        gain, known, believed = fit_pilots(link, sent, y, noise)
    else:
        gain, known, believed = sent.gain, sent.known, foresee(link, power, channels, sent, noise)
    z = gain * (y - known)
    distortion = abs(gain) ** 2 * noise + abs(gain * (clean - known) - sent.meant) ** 2

    # A receiver with no gain learns nothing.
    return Received(z, *(np.where(gain == 0, np.inf, each) for each in (distortion, believed)))


def detect(link, u, sent, received):
    """The uncoded metrics of each user."""
    qam, carries, D = link.qam, sent.carries, received.distortion
    wrong = qam.slice(received.z, sent.modulo) != qam.slice(u)

    def share_of_the_data(values):
        return Samples(np.sum(carries * values, axis=1), carries.sum(axis=1), 1)

    def bits_per_symbol(values, ceiling=None):
        return mean_of(link.receiver.decoding_time * np.mean(carries * values, axis=1), ceiling)

    shannon = np.log2(1 + qam.energy / D)
    if sent.modulo:  # The data of a block have one gain.
        count = carries.sum(axis=1, keepdims=True)
        mean = D.sum(axis=1, keepdims=True, where=carries) / np.maximum(count, 1)
        shannon = qam.rate_of_a_uniform_input(np.where(count > 0, mean, np.inf))
    metrics = {
        "ser": share_of_the_data(wrong.any(axis=-1)),
        "ber": share_of_the_data(wrong.mean(axis=-1)),
        "outage": share_of_the_data(np.log2(1 + 1 / D) < link.outage_rate),
        "rate": bits_per_symbol(qam.information(D, sent.modulo), qam.bits),
        "shannon_rate": bits_per_symbol(shannon),
    }
    if link.sinr_levels_db:
        below = [share_of_the_data(qam.energy / D <= 10 ** (x / 10)) for x in link.sinr_levels_db]
        metrics["sinr_cdf"] = side_by_side(below)
    return metrics


def decode(link, rng, u, sent, received):
    """The coded metrics. Each user's codeword fills the block's symbols that carry its data."""
    qam, carries = link.qam, sent.carries.swapaxes(1, 2)  # (N, K, T)
    bits = qam.slice(u).swapaxes(1, 2)
    llrs = qam.llrs(received.z, received.believed, sent.modulo).swapaxes(1, 2)
    lengths = qam.bits * carries.sum(axis=2)
    message_bits, wrong_bits = np.zeros(lengths.shape), np.zeros(lengths.shape)
    for n in np.unique(lengths[lengths > 0]):
        code, these = link.code(int(n)), lengths == n
        filled = carries & these[..., None]
        message = rng.integers(2, size=(these.sum(), code.k))
        # The scrambling sequence is whatever turns the codeword into the bits that were sent.
        scrambled = code.encode(message) != bits[filled].reshape(-1, n)
        found = code.decode(np.where(scrambled, -1, 1) * llrs[filled].reshape(-1, n))
        message_bits[these], wrong_bits[these] = code.k, np.sum(found != message, axis=1)
    delivered = link.receiver.decoding_time * message_bits * (wrong_bits == 0)
    return {
        "bler": Samples(1.0 * (wrong_bits > 0), 1.0 * (lengths > 0), 1),
        "coded_ber": Samples(wrong_bits, message_bits, 1),
        "goodput": mean_of(delivered / link.block_length, message_bits.max() / link.block_length),
    }


def sum_capacity(link, power, channels):
    """That of all the users on the true channel, for as long as any of them decodes."""
    H = channels.true[:, : link.users]
    return np.max(link.receiver.decoding_time) * vp.sum_capacity(H, power, link.detector_noise)


def mean_of(values, ceiling=None):
    return Samples(1.0 * values, np.ones(values.shape), ceiling)


def side_by_side(shares):
    totals, counts, _ = zip(*shares, strict=True)
    return Samples(np.stack(totals, axis=-1), np.stack(counts, axis=-1), 1)


def simulate(link, scheme, power, trials, rng):
    """The samples of each metric, under its name in the product's results."""
    channels = draw_channels(link, rng, trials)
    u = link.qam.draw(rng, (trials, link.block_length, link.users))
    sent, drive = radiate(link, scheme, power, channels, precode(link, scheme, power, channels, u))
    received = receive(link, rng, power, channels, sent)
    arriving = abs(sent.x @ channels.true.mT) ** 2
    harvested = harvest(link, arriving)

    each = detect(link, u, sent, received) | {"harvested_power": mean_of(harvested)}
    each["received_power"] = mean_of(arriving.mean(axis=1))
    metrics = {
        "weakest_harvested_power": mean_of(harvested.min(axis=1)),
        "radiated_power": mean_of(np.sum(abs(sent.x) ** 2, axis=2).mean(axis=1)),
        "missed": mean_of(sent.missed.any(axis=1), 1),
    }
    if link.amplifier is None or isinstance(link.amplifier, Amplifier):
        metrics["sum_capacity"] = mean_of(sum_capacity(link, power, channels))
    if link.meters:
        metrics["peak_antenna_power"] = mean_of(np.mean(abs(drive) ** 2, axis=1).max(axis=1))
    if link.meters and link.channel.spacing is not None:
        pattern = mean_powers(sent.x, steering_vectors(link.antennas, link.channel.spacing))
        metrics["eirp"] = mean_of(link.transmit_gain * pattern.max(axis=1))
    if link.code:
        each |= decode(link, rng, u, sent, received)
    if link.needs is not None:
        each["energy_outage"] = mean_of(harvested < link.needs, 1)
        metrics["energy_margin"] = mean_of(np.min(harvested / link.needs, axis=1))
    if link.harvest_levels_db:
        below = [mean_of(harvested <= 10 ** (x / 10)) for x in link.harvest_levels_db]
        each["harvested_power_cdf"] = side_by_side(below)

    for name, (total, count, ceiling) in each.items():
        if name.endswith("_cdf"):
            metrics[name] = Samples(total, count, ceiling)
        else:
            metrics[f"user_{name}"] = Samples(total, count, ceiling)
            metrics[name] = Samples(total.sum(axis=1), count.sum(axis=1), ceiling)
    return metrics
