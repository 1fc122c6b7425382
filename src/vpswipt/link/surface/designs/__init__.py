"""The compiled searches for a surface's phases. Each finds a good point, and proves nothing."""

from vpswipt.link.surface.designs.choice import (
    DATA_DESIGNS,
    DESIGNS,
    MAX_BITS,
    MAX_ELEMENTS,
    choose_phases,
)

__all__ = ["DATA_DESIGNS", "DESIGNS", "MAX_BITS", "MAX_ELEMENTS", "choose_phases"]
