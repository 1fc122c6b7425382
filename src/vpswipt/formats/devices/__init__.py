"""A site's table of devices: where each one is, what it is called and what it needs."""

from vpswipt.formats.devices.grid import MAX_DEVICES
from vpswipt.formats.devices.table import DeviceTable, read_devices

__all__ = ["MAX_DEVICES", "DeviceTable", "read_devices"]
