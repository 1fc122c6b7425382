"""A rectifier of one diode and one capacitor, which responds to the peaks of a whole block."""

from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e

from vpswipt.arrays import RealArray
from vpswipt.link.harvest.contract import Curve
from vpswipt.specs import check_key

_SMALL = 0.03  # Below this z, three terms give I₀(z) − 1 to 1e-13, where subtracting would not.


@dataclass(frozen=True)
class DiodeHarvester(Curve):
    r"""A series diode into a load whose capacitor holds its voltage over a block: `diode`.

    With no matching network and no breakdown, it serves to compare waveforms, not to size a link.

    Parameters
    ----------
    saturation_current : float, amperes
        The diode's reverse current :math:`I_s`.
    ideality : float
        The ideality factor n.
    thermal_voltage : float, volts
        :math:`V_T`, which is proportional to the temperature.
    antenna_resistance : float, ohms
        :math:`R_{\text{ant}}`, which turns the received power into a voltage.
    load_resistance : float, ohms
        :math:`R_L`, across which the output is taken.

    Notes
    -----
    For a block of input powers pₜ, the output is :math:`v^2/R_L`, where the voltage v solves

    .. math::

        \left(1 + \frac{v}{I_s R_L}\right) e^{v/(n V_T)}
        = \frac{1}{T} \sum_t I_0\left(\frac{\sqrt{2 R_{\text{ant}}\, p_t}}{n V_T}\right)

    References
    ----------
    To fourth order, this is the model of [Clerckx 2016].

    Examples
    --------
    >>> import vpswipt as vp
    >>> weak, strong = vp.DiodeHarvester()([1e-6, 2e-6])
    >>> round(float(strong / weak), 1)  # at low power, the output grows as the square
    4.0
    >>> (vp.DiodeHarvester()([1e-4]) * 1e6).round(4)  # µW
    array([0.1758])
    """

    name: ClassVar[str] = "diode"
    saturation_current: float = 5e-6
    ideality: float = 1.05
    thermal_voltage: float = 25.86e-3
    antenna_resistance: float = 50.0
    load_resistance: float = 10e3

    def __post_init__(self) -> None:
        for key in fields(self):
            check_key(self, key.name, 1e-20, 1e20)

    def __call__(self, power: ArrayLike) -> RealArray:
        power = np.asarray(power, dtype=np.float64)
        return self.block(power.reshape(-1, 1, 1)).reshape(power.shape)

    def block(self, power: ArrayLike) -> RealArray:
        """The output for whole blocks.

        Parameters
        ----------
        power : (N, T, K) float, watts
            What each of K devices receives, over N blocks of T symbols.

        Returns
        -------
        (N, K) float, watts
            The harvested power.

        Examples
        --------
        A peaky signal yields more than a steady one of the same mean power:

        >>> import numpy as np
        >>> import vpswipt as vp
        >>> steady, peaky = [10e-6] * 4, [40e-6, 0, 0, 0]
        >>> (vp.DiodeHarvester().block(np.array([steady, peaky])[..., None]) * 1e9).round(2)  # nW
        array([[3.17],
               [4.86]])
        """
        unit = self.ideality * self.thermal_voltage
        drive = _log_mean_bessel(np.sqrt(2 * self.antenna_resistance * np.asarray(power)) / unit)
        leak = unit / (self.saturation_current * self.load_resistance)
        # x + log(1 + leak·x) is concave, so Newton's method rises to the root from below.
        x = drive / (1 + leak)
        for _ in range(200):
            rise = (drive - x - np.log1p(leak * x)) / (1 + leak / (1 + leak * x))
            if not (moving := rise > 1e-14 * x).any():
                break
            x += rise * moving
        return np.asarray((x * unit) ** 2 / self.load_resistance)


def _log_mean_bessel(z: RealArray) -> RealArray:
    """log meanₜ I₀(z) along axis 1, with no overflow, and with all its digits near 0."""
    peak = z.max(axis=1)
    logarithm = peak + np.log((i0e(z) * np.exp(z - peak[:, None])).mean(axis=1))
    q = np.minimum(z, _SMALL) ** 2 / 4
    series = np.log1p((q * (1 + q / 4 + q * q / 36)).mean(axis=1))
    return np.asarray(np.where(peak < _SMALL, series, logarithm))
