"""From results to figures, tables, exports and HTML.

Names are imported on first use, so that a command's answer does not wait for Matplotlib.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
