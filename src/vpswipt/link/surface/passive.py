"""The part that a scenario's `surface` takes."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from vpswipt.errors import InputError, check_integer, check_number
from vpswipt.link.surface.designs import DESIGNS, MAX_BITS, MAX_ELEMENTS
from vpswipt.scene.placements import FARTHEST_M
from vpswipt.specs import Spec, as_part, build, check_key, check_switch, check_word, keys
from vpswipt.units import MAX_DB

_QUIET = {"quiet": True}


@dataclass(frozen=True)
class PassiveSurface(Spec):
    r"""A reflecting surface whose phases are chosen for each block: `passive`.

    Give it either its losses, or on a site its position.

    Parameters
    ----------
    elements : int
        L, up to 4096.
    incoming_loss_db : float, dB
        The loss from an antenna to one element.
    outgoing_loss_db : float or (K + J,), dB
        The loss from one element to every device, or to each.
    position_m : (2,) or (3,) float, metres, optional
        The centre of a vertical panel, whose elements are half a wavelength apart.
    azimuth_deg : float, degrees
        Where that panel faces: 0 is +x, and 90 is +y.
    rows : int
        Its rows, which must divide `elements`.
    direct : bool
        False blocks the direct channel.
    amplitude : float
        The share a of a wave's amplitude that an element reflects.
    bits : int, optional
        With it there are 2^bits phases, evenly spaced from 0. Without, they are continuous.
    design : str or object
        "auto", one of the designs of `surface_phases`, or an object of your own with a `name` and
        a method ``phases(direct, incoming, outgoing)``.

    Notes
    -----
    With the direct channel D, and the incoming and outgoing hops G and R,

    .. math::

        H = D + R\, \mathrm{diag}(a e^{j\theta})\, G

    References
    ----------
    [Standard].

    Examples
    --------
    >>> import vpswipt as vp
    >>> str(vp.PassiveSurface(64, outgoing_loss_db=22, design="weakest"))
    'passive:elements=64,outgoing_loss_db=22.0,design=weakest'
    """

    name: ClassVar[str] = "passive"
    elements: int
    incoming_loss_db: float = field(default=0.0, metadata=_QUIET)
    outgoing_loss_db: float | tuple[float, ...] = field(
        default=0.0, metadata=_QUIET | {"per": "device"}
    )
    position_m: tuple[float, ...] | None = None
    azimuth_deg: float = field(default=0.0, metadata=_QUIET)
    rows: int = field(default=1, metadata=_QUIET)
    direct: bool = field(default=True, metadata=_QUIET)
    amplitude: float = field(default=1.0, metadata=_QUIET)
    bits: int | None = None
    design: Any = field(default="auto", metadata=_QUIET)

    def __post_init__(self) -> None:
        for key, most in ("elements", MAX_ELEMENTS), ("rows", MAX_ELEMENTS), ("bits", MAX_BITS):
            if key != "bits" or self.bits is not None:
                self._set(key, check_integer(f"{key} of the surface", getattr(self, key), 1, most))
        check_key(self, "incoming_loss_db", -MAX_DB / 2, MAX_DB / 2)
        losses = self._numbers("outgoing_loss_db", MAX_DB / 2)
        self._set("outgoing_loss_db", losses[0] if len(losses) == 1 else losses)
        check_key(self, "azimuth_deg", -360, 360)
        check_key(self, "amplitude", 0, 1, "(]")
        check_switch(self, "direct")
        if isinstance(self.design, str):
            check_word(self, "design", ("auto", *DESIGNS))
        else:
            as_part(self.design, (), "design", ["phases(direct, incoming, outgoing)"])
        self._check_place()

    def _set(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    def _numbers(self, key: str, most: float) -> tuple[float, ...]:
        given = np.atleast_1d(np.asarray(getattr(self, key), dtype=object))
        return tuple(check_number(f"{key} of the surface", x, -most, most) for x in given)

    def _check_place(self) -> None:
        if self.position_m is None:
            for key in [
                key for key, x in (("azimuth_deg", 0), ("rows", 1)) if vars(self)[key] != x
            ]:
                raise InputError(f"the surface has {key} without position_m; give that too")
            return
        self._set("position_m", self._numbers("position_m", FARTHEST_M))
        if len(self.position_m) not in (2, 3):
            raise InputError(
                f"position_m of the surface is {list(self.position_m)}; give x, y and perhaps z"
            )
        for key in [key for key in ("incoming_loss_db", "outgoing_loss_db") if vars(self)[key]]:
            raise InputError(
                f"the surface has both {key} and position_m, which sets its losses; give one"
            )
        if self.elements % self.rows:
            raise InputError(
                f"the surface has {self.elements} elements, which do not fill {self.rows} rows; "
                "give rows that divide them"
            )


def as_surface(given: object) -> PassiveSurface:
    """A surface, from itself or from its string, or from a wrapper that passes on its keys."""
    names = [key.name for key in keys(PassiveSurface)]
    if not isinstance(given, PassiveSurface) and all(hasattr(given, name) for name in names):
        return PassiveSurface(**{name: getattr(given, name) for name in names})
    return build(given, [PassiveSurface], "surface")
