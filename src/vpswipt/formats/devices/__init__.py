"""A site's tables of devices and of access points: where each one is, and what it is like."""

from vpswipt.formats.devices.access_points import (
    MAX_ACCESS_POINTS,
    AccessPointTable,
    read_access_points,
)
from vpswipt.formats.devices.table import MAX_DEVICES, DeviceTable, read_devices

__all__ = [
    "MAX_ACCESS_POINTS",
    "MAX_DEVICES",
    "AccessPointTable",
    "DeviceTable",
    "read_access_points",
    "read_devices",
]
