"""A rectifier of one diode and one capacitor, which responds to the peaks of a whole block."""

import numbers
from dataclasses import dataclass, field, fields
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e, i1e

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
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
    order : 2 or 4, optional
        Takes the polynomial of this order in place of the circuit. That of order 4 is the model of
        most papers on waveforms. It promises far too much for strong or peaky inputs, and can
        give out more than it takes in.

    Notes
    -----
    For a block of input powers pₜ, the output is :math:`v^2/R_L`, where the voltage v solves

    .. math::

        \left(1 + \frac{v}{I_s R_L}\right) e^{v/(n V_T)}
        = \frac{1}{T} \sum_t I_0\left(\frac{\sqrt{2 R_{\text{ant}}\, p_t}}{n V_T}\right)

    With `order=4`, the saturation current has no part, and `order=2` keeps only the first term of

    .. math::

        v = \frac{R_{\text{ant}}}{2 n V_T} \cdot \frac{1}{T} \sum_t p_t
        + \frac{R_{\text{ant}}^2}{16 (n V_T)^3} \cdot \frac{1}{T} \sum_t p_t^2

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
    order: int | None = field(default=None, kw_only=True, metadata={"late": True})

    def __post_init__(self) -> None:
        for key in fields(self):
            if key.name != "order":
                check_key(self, key.name, 1e-20, 1e20)
        if self.order is not None:
            if not isinstance(self.order, numbers.Real) or self.order not in (2, 4):
                raise InputError(
                    f"order is {self.order!r}; give 2 or 4, or leave it out for the whole circuit"
                )
            object.__setattr__(self, "order", int(self.order))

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
        return np.asarray(self.output_voltage(power) ** 2 / self.load_resistance)

    def output_voltage(self, power: ArrayLike) -> RealArray:
        """The voltage v across the load, for whole blocks.

        Parameters
        ----------
        power : (N, T, K) float, watts
            What each of K devices receives, over N blocks of T symbols.

        Returns
        -------
        (N, K) float, volts
            The voltage that the capacitor holds.

        Examples
        --------
        >>> import vpswipt as vp
        >>> (vp.DiodeHarvester(order=4).output_voltage([[[10e-6]]]) * 1e3).round(2)  # mV
        array([[9.99]])
        """
        power, unit = np.asarray(power), self.ideality * self.thermal_voltage
        if self.order is not None:
            first, second = self._coefficients()
            return np.asarray((power * (first + second * power)).sum(axis=1) / power.shape[1])
        drive = _log_mean_bessel(np.sqrt(2 * self.antenna_resistance * power) / unit)
        leak = unit / (self.saturation_current * self.load_resistance)
        # x + log(1 + leak·x) is concave, so Newton's method rises to the root from below.
        x = drive / (1 + leak)
        for _ in range(200):
            rise = (drive - x - np.log1p(leak * x)) / (1 + leak / (1 + leak * x))
            if not (moving := rise > 1e-14 * x).any():
                break
            x += rise * moving
        return np.asarray(x * unit)

    def _coefficients(self) -> tuple[float, float]:
        """The polynomial's factors of the mean of p, and of the mean of p²."""
        unit, resistance = self.ideality * self.thermal_voltage, self.antenna_resistance
        return resistance / (2 * unit), resistance**2 / (16 * unit**3) if self.order == 4 else 0.0

    def _block_slopes(self, power: RealArray, output: RealArray) -> RealArray:
        """T times the derivative of a block's output (N, K) by each of its inputs (N, T, K)."""
        unit, load = self.ideality * self.thermal_voltage, self.load_resistance
        volts = np.sqrt(output * load)[:, None]
        if self.order is not None:
            first, second = self._coefficients()
            return np.asarray((first + 2 * second * power) * (2 / load * volts))
        z = np.maximum(np.sqrt(2 * self.antenna_resistance * power) / unit, 1e-100)
        sizes = np.exp(z - z.max(axis=1, keepdims=True))
        rises = i1e(z) * sizes / (z * (i0e(z) * sizes).mean(axis=1, keepdims=True))
        stiffness = 1 / unit + 1 / (self.saturation_current * load + volts)
        return np.asarray(
            rises * (2 * self.antenna_resistance / unit**2 / load * volts / stiffness)
        )


def _log_mean_bessel(z: RealArray) -> RealArray:
    """log meanₜ I₀(z) along axis 1, with no overflow, and with all its digits near 0."""
    peak = z.max(axis=1)
    logarithm = peak + np.log((i0e(z) * np.exp(z - peak[:, None])).mean(axis=1))
    q = np.minimum(z, _SMALL) ** 2 / 4
    series = np.log1p((q * (1 + q / 4 + q * q / 36)).mean(axis=1))
    return np.asarray(np.where(peak < _SMALL, series, logarithm))
