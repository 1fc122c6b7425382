"""Precoders: one module or folder per family of schemes, each of which gives a `Transmission`."""

from vpswipt.precoding.arguments import MAX_ANTENNAS, MAX_DEVICES, MAX_ENERGY_USERS, MAX_USERS
from vpswipt.precoding.catalogue import SCHEMES, Precoder, as_precoder, as_scheme, scheme_of
from vpswipt.precoding.contract import Context, Scheme
from vpswipt.precoding.precode import precode
from vpswipt.precoding.transmission import Transmission

__all__ = [
    "MAX_ANTENNAS",
    "MAX_DEVICES",
    "MAX_ENERGY_USERS",
    "MAX_USERS",
    "SCHEMES",
    "Context",
    "Precoder",
    "Scheme",
    "Transmission",
    "as_precoder",
    "as_scheme",
    "precode",
    "scheme_of",
]
