"""Random channel models. Every entry of H has mean power 1, before path loss."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, cast

import numpy as np

from vpswipt.arrays import ComplexArray
from vpswipt.errors import InputError, check_number
from vpswipt.link.channels.normals import complex_normal
from vpswipt.scene.antennas import LinearArray
from vpswipt.specs import Spec, as_part, check_key
from vpswipt.units import from_db

Shape = tuple[int, int, int]


class ChannelModel(Protocol):
    """A law of channels. Under CSI error, the estimate is made from the channel as for a recording.

    A model with a Gaussian scattered part may say so, and the error then lies in that part alone.
    It has `scattered_gain`, that part's mean power, and `draw_parts`, which takes the arguments of
    `draw` and returns the rest of H and the scattered part.
    """

    @property
    def name(self) -> str:
        """The label in results."""

    def draw(self, rng: np.random.Generator, count: int, users: int, antennas: int) -> ComplexArray:
        """Independent channels (count, users, antennas), from `rng` alone."""


@dataclass(frozen=True, kw_only=True)
class Law:
    """What our models draw: Gaussian scattering, and perhaps a line of sight."""

    scattered_gain: float
    correlation: float
    sight_gain: float | None = None
    """The power of the line of sight. It is None in a model that can have none."""
    angles: tuple[float, ...] | None = None
    spacing: float = 0.5

    def scattered(self, rng: np.random.Generator, shape: Shape) -> ComplexArray:
        """The scattered part alone."""
        return self.correlated(complex_normal(rng, shape, self.scattered_gain))

    def correlated(self, S: ComplexArray) -> ComplexArray:
        """Make white draws a first-order autoregression along the array, where they lie."""
        rho = self.correlation
        if rho:
            S[..., 1:] *= math.sqrt(1 - rho**2)
            for m in range(1, S.shape[-1]):
                S[..., m] += rho * S[..., m - 1]
        return S

    def parts(self, rng: np.random.Generator, shape: Shape) -> tuple[Any, ComplexArray]:
        """The line of sight from the far field, or else None, and the scattered part."""
        scattered = self.scattered(rng, shape)
        if self.sight_gain is None:
            return None, scattered
        degrees = rng.uniform(-90, 90, shape[:2]) if self.angles is None else self.angles
        sight = math.sqrt(self.sight_gain) * LinearArray(shape[2], self.spacing).far_sight(degrees)
        return np.broadcast_to(sight, shape), scattered


@dataclass(frozen=True)
class _GaussianModel(Spec):
    """A model that draws from a `Law`, which its subclasses and wrappers so offer too."""

    @property
    def _law(self) -> Law:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int, users: int, antennas: int) -> ComplexArray:
        """Independent channels.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of all random numbers.
        count, users, antennas : int
            The shape of the result.

        Returns
        -------
        (count, users, antennas) complex
            H, whose entries have mean power 1.

        Examples
        --------
        >>> import numpy as np
        >>> import vpswipt as vp
        >>> vp.Rayleigh().draw(np.random.default_rng(0), 100, 2, 4).shape
        (100, 2, 4)
        """
        if self._law.sight_gain is None:
            return self._law.scattered(rng, (count, users, antennas))
        line_of_sight, scattered = self.draw_parts(rng, count, users, antennas)
        return line_of_sight + scattered

    def draw_parts(
        self, rng: np.random.Generator, count: int, users: int, antennas: int
    ) -> tuple[ComplexArray, ComplexArray]:
        """As `draw`, but the two terms of H apart.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of all random numbers.
        count, users, antennas : int
            The shape of the result.

        Returns
        -------
        line_of_sight, scattered : (count, users, antennas) complex
            Their sum is H. Under Rayleigh fading, the first is zeros.

        Examples
        --------
        >>> import numpy as np
        >>> import vpswipt as vp
        >>> line_of_sight, _ = vp.Rician(k_factor=3).draw_parts(np.random.default_rng(0), 1, 1, 2)
        >>> (abs(line_of_sight) ** 2).round(2)
        array([[[0.75, 0.75]]])
        """
        if self._law.sight_gain is None:
            scattered = self.draw(rng, count, users, antennas)
            return np.zeros_like(scattered), scattered
        return self._law.parts(rng, (count, users, antennas))


@dataclass(frozen=True)
class Rayleigh(_GaussianModel):
    r"""Scattering alone: `rayleigh`.

    Parameters
    ----------
    correlation : float
        ρ, between neighbouring antennas; 0 ≤ ρ < 1.

    Notes
    -----
    Users are independent, and each entry has half its power in each part.

    .. math::

        H_{km} \sim \mathcal{CN}(0, 1), \qquad \mathrm{E}[H_{km} H_{kn}^*] = \rho^{|m - n|}

    References
    ----------
    [Krikidis 2022], for ρ = 0. The exponential correlation is [Standard].

    Examples
    --------
    >>> import vpswipt as vp
    >>> str(vp.Rayleigh(correlation=0.5))
    'rayleigh:correlation=0.5'
    """

    name: ClassVar[str] = "rayleigh"
    scattered_gain: ClassVar[float] = 1.0
    correlation: float = 0.0

    def __post_init__(self) -> None:
        check_key(self, "correlation", 0, 1, "[)")

    @property
    def _law(self) -> Law:
        return Law(scattered_gain=1.0, correlation=self.correlation)


@dataclass(frozen=True)
class Rician(_GaussianModel):
    r"""A line of sight from a uniform linear array, and scattering: `rician`.

    Parameters
    ----------
    k_factor : float, optional
        κ, as a power ratio. Give this or `k_factor_db`.
    k_factor_db : float, dB, optional
        κ.
    angles : (K + J,) float, degrees, optional
        φ from broadside, one per device. Without them, each trial draws them uniformly from −90° to
        90°.
    spacing : float, wavelengths
        d, between neighbouring antennas.
    correlation : float
        Of the scattered part S, which is as in `Rayleigh`.

    Notes
    -----
    .. math::

        H = \sqrt{\frac{\kappa}{\kappa + 1}}\, A + \sqrt{\frac{1}{\kappa + 1}}\, S

        A_{km} = \exp(2\pi j\, d\, m\, \sin(\varphi_k)), \quad m = 0, \dots, M - 1

    References
    ----------
    [Standard].

    Examples
    --------
    >>> import vpswipt as vp
    >>> vp.Rician(k_factor=3, angles=(0, 30)).scattered_gain
    0.25
    """

    name: ClassVar[str] = "rician"
    k_factor: float | None = None
    k_factor_db: float | None = None
    angles: tuple[float, ...] | None = field(default=None, metadata={"per": "device"})
    spacing: float = 0.5
    correlation: float = 0.0

    def __post_init__(self) -> None:
        if (self.k_factor is None) == (self.k_factor_db is None):
            raise InputError(
                "channel rician needs one K-factor; write rician:k_factor=4 for a power ratio, "
                "or rician:k_factor_db=6"
            )
        if self.k_factor is None:
            check_key(self, "k_factor_db", -300, 300)
        else:
            check_key(self, "k_factor", 0)
        check_key(self, "spacing", 0, ends="(]")
        check_key(self, "correlation", 0, 1, "[)")
        if self.angles is not None:
            given = np.atleast_1d(np.asarray(self.angles, dtype=object))
            angles = tuple(check_number("angles", angle, -180, 180) for angle in given)
            object.__setattr__(self, "angles", angles)

    @property
    def scattered_gain(self) -> float:
        """1/(κ+1): the mean power of the scattered part."""
        return 1 / (1 + self._ratio)

    @property
    def _law(self) -> Law:
        return Law(
            scattered_gain=self.scattered_gain,
            correlation=self.correlation,
            sight_gain=self._ratio * self.scattered_gain,
            angles=self.angles,
            spacing=self.spacing,
        )

    @property
    def _ratio(self) -> float:
        return (self.k_factor or 0.0) if self.k_factor_db is None else from_db(self.k_factor_db)


CHANNELS = (Rayleigh, Rician)


def as_channel_model(given: object) -> ChannelModel:
    """A channel model, from itself or from its string."""
    draw = "draw(rng, count, users, antennas)"
    return cast(ChannelModel, as_part(given, CHANNELS, "channel", [draw]))


def spacing_of(model: ChannelModel) -> float:
    """That of a model's linear array, in wavelengths: a half, unless it says."""
    spacing = getattr(model, "spacing", 0.5)
    return check_number(f"the spacing of channel {model.name!r}", spacing, 0, ends="(]")


def offered_law(model: object) -> Law | None:
    """The law of one of our models, or of the one that this model inherits from or wraps."""
    law = getattr(model, "_law", None)
    return law if isinstance(law, Law) else None


def followed_law(model: Any) -> Law | None:
    """That law, unless the model overrides how it draws, or the power of a part."""
    law = offered_law(model)
    if law and _is_inherited(model, "draw") and _is_inherited(model, "draw_parts"):
        return law if math.isclose(model.scattered_gain + (law.sight_gain or 0.0), 1) else None
    return None


def parts_bypass_draw(model: Any) -> bool:
    """Whether it has a `draw` of its own, which the `draw_parts` that it inherits ignores."""
    if _is_inherited(model, "draw") or not _is_inherited(model, "draw_parts"):
        return False
    owner = model.draw_parts.__self__  # Without a line of sight, it calls its owner's `draw`.
    return owner is not model or owner._law.sight_gain is not None


def _is_inherited(model: object, method: str) -> bool:
    return getattr(getattr(model, method, None), "__func__", None) is vars(_GaussianModel)[method]
