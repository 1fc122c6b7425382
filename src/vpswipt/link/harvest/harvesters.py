"""Harvesters: functions from received power to harvested power, both in watts."""

import os
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from vpswipt.arrays import RealArray
from vpswipt.errors import InputError
from vpswipt.formats.rectifier import Heading, Keys, Sweep, read_rectifier
from vpswipt.link.harvest.contract import Curve, Harvester
from vpswipt.link.harvest.diode import DiodeHarvester
from vpswipt.link.harvest.logistic import logistic
from vpswipt.link.harvest.piecewise import piecewise
from vpswipt.specs import as_part, check_key


@dataclass(frozen=True)
class LinearHarvester(Curve):
    r"""A harvester of a fixed efficiency: `linear`.

    Parameters
    ----------
    efficiency : float
        ζ, from 0 to 1.

    Notes
    -----
    .. math::

        p_{\text{out}} = \zeta\, p_{\text{in}}

    References
    ----------
    [Krikidis 2022], with ζ = 1.

    Examples
    --------
    >>> import vpswipt as vp
    >>> str(vp.LinearHarvester(efficiency=0.5))
    'linear:efficiency=0.5'
    """

    name: ClassVar[str] = "linear"
    proportional: ClassVar[bool] = True
    efficiency: float = 1.0

    def __post_init__(self) -> None:
        check_key(self, "efficiency", 0, 1)

    def __call__(self, power: ArrayLike) -> RealArray:
        return self.efficiency * np.asarray(power, dtype=np.float64)

    @property
    def peak_efficiency(self) -> tuple[float, float]:
        """The largest ratio of output to input, and an input at which it occurs."""
        return self.efficiency, 1.0


@dataclass(frozen=True)
class LogisticHarvester(Curve):
    r"""A harvester that saturates, and is zero at zero input: `logistic`.

    Parameters
    ----------
    saturation : float, watts
        S, the largest output.
    steepness : float, per watt
        The steepness a of the rise.
    midpoint : float, watts
        The input b about which the output rises.

    Notes
    -----
    .. math::

        p_{\text{out}} = S\, \frac{1 - e^{-a p_{\text{in}}}}{1 + e^{-a (p_{\text{in}} - b)}}

    References
    ----------
    [Boshkovska 2015].

    Examples
    --------
    >>> import vpswipt as vp
    >>> efficiency, watts = vp.LogisticHarvester().peak_efficiency
    >>> round(efficiency, 2), round(watts, 3)
    (0.81, 0.02)
    >>> vp.LogisticHarvester()([0.0, 0.014, 1.0]).round(5)
    array([0.     , 0.01053, 0.024  ])
    """

    name: ClassVar[str] = "logistic"
    saturation: float = 0.024
    steepness: float = 150.0
    midpoint: float = 0.014

    def __post_init__(self) -> None:
        check_key(self, "saturation", 1e-30, 1e30)
        check_key(self, "steepness", 1e-30, 1e30)
        check_key(self, "midpoint", 0, 1e30)

    def __call__(self, power: ArrayLike) -> RealArray:
        return logistic(power, self.saturation, self.steepness, self.midpoint)

    @property
    def peak_efficiency(self) -> tuple[float, float]:
        """The largest ratio of output to input, and the input at which it occurs."""
        return _peak(self, self.saturation * np.geomspace(1e-9, 10, 20_000))  # Above, it is < 1.


@dataclass(frozen=True)
class MeasuredHarvester(Curve):
    r"""A rectifier's measured curve, from a table: `measured`.

    The keys after `sweep` say what the headings do not. A column is given by its heading or by its
    number, counting from 1.

    Parameters
    ----------
    file : str or path
        The table.
    sweep : str, float or tuple, optional
        Picks one of several curves in the file, by its frequency, load or name.
    input_column : str or int, optional
        The column of the input power.
    efficiency_column, output_column, voltage_column : str or int, optional
        The column of the result. A voltage V gives the output V²/R.
    load_column : str or int, optional
        The column of R.
    load_ohm : float, ohms, optional
        R, in place of a column.
    input_unit : str, optional
        That of the input, such as "dBm".
    result_unit : str, optional
        That of the efficiency, output or voltage, such as "percent", "uW" or "mV".
    sheet : str, optional
        The sheet of a spreadsheet, by its name.

    Attributes
    ----------
    input_power, output_power : (n,) float, watts
        The points (pᵢ, qᵢ) that were read.
    description : str
        How they were read.
    frequency_hz : float or None, hertz
        That at which they were taken, if the file says so.

    Notes
    -----
    The output is zero below the first point, and held above the last. Between two points it is
    linear in watts:

    .. math::

        p_{\text{out}} = q_i + (q_{i+1} - q_i)\, \frac{p_{\text{in}} - p_i}{p_{i+1} - p_i}

    References
    ----------
    The curve is yours, and linear interpolation is [Standard].

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import vpswipt as vp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "curve.csv")
    ...     _ = path.write_text("input_mw,output_mw\n1,0.3\n2,0.9\n4,2\n")
    ...     harvester = vp.MeasuredHarvester(path)
    >>> harvester.output_power
    array([0.0003, 0.0009, 0.002 ])
    >>> (harvester([0.5e-3, 1.5e-3, 1.0]) * 1e3).round(3)  # mW
    array([0. , 0.6, 2. ])
    """

    name: ClassVar[str] = "measured"
    file: str | os.PathLike[str]
    sweep: Sweep = None
    _: KW_ONLY
    input_column: Heading = None
    efficiency_column: Heading = None
    output_column: Heading = None
    voltage_column: Heading = None
    load_column: Heading = None
    load_ohm: float | None = None
    input_unit: str | None = None
    result_unit: str | None = None
    sheet: str | float | None = None
    input_power: RealArray = field(init=False, repr=False, compare=False)
    output_power: RealArray = field(init=False, repr=False, compare=False)
    description: str = field(init=False, repr=False, compare=False)
    frequency_hz: float | None = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.file, str | os.PathLike):
            raise InputError(f"the harvester's file is {self.file!r}; give a path, in quotes")
        object.__setattr__(self, "file", os.fspath(self.file))
        curve = read_rectifier(self.file, self.sweep, Keys.of(self), self.sheet)
        for key in ("input_power", "output_power", "description", "frequency_hz"):
            object.__setattr__(self, key, getattr(curve, key))

    def __call__(self, power: ArrayLike) -> RealArray:
        return piecewise(np.asarray(power, np.float64), self.input_power, self.output_power)

    @property
    def peak_efficiency(self) -> tuple[float, float]:
        """The largest ratio of output to input, and the input at which it occurs."""
        return _peak(self, self.input_power[self.input_power > 0])


HARVESTERS = (LinearHarvester, LogisticHarvester, MeasuredHarvester, DiodeHarvester)


def as_harvester(given: object) -> Harvester:
    """A harvester, from itself or from its string."""
    methods = ["__call__(power)", "block(power)"]
    return cast(Harvester, as_part(given, HARVESTERS, "harvester", methods))


def _peak(harvester: Any, inputs: RealArray) -> tuple[float, float]:
    ratios = harvester(inputs) / inputs
    return float(ratios.max()), float(inputs[ratios.argmax()])
