"""What a harvester is, and the base of ours."""

from typing import Protocol

from numpy.typing import ArrayLike

from vpswipt.arrays import RealArray
from vpswipt.specs import Spec


class Harvester(Protocol):
    """An object with a `name`, and one of two methods from watts in to watts out.

    `__call__(power)` acts on each entry. `block(power)` turns the (N, T, K) powers of whole blocks
    into their (N, K) mean outputs, and is the one used if there are both. Optional attributes:

    - `proportional = True` promises a fixed efficiency, so that one call serves a whole sweep.
    - `input_power` holds the inputs at which it was measured; a run warns if many fall outside.
    - `frequency_hz` is that at which it was measured; a run warns if its own is far from that.
    - `description` is a line for the notes of a run.
    - `peak_efficiency` is the largest ratio of output to input, and the input that gives it.
      Without it, a run watches each block for a ratio above 1.
    - `output_voltage(power)` turns the (N, T, K) powers of whole blocks into their (N, K) volts.
    """

    @property
    def name(self) -> str:
        """The label in results."""


class Curve(Spec):
    """One of our harvesters, each of which gives an output for a steady input."""

    def __call__(self, power: ArrayLike) -> RealArray:
        """The output for each steady input power.

        Parameters
        ----------
        power : (...) float, watts
            The received power.

        Returns
        -------
        (...) float, watts
            The harvested power.

        Examples
        --------
        >>> import vpswipt as vp
        >>> vp.LinearHarvester(efficiency=0.5)([1.0, 4.0])
        array([0.5, 2. ])
        """
        raise NotImplementedError
