"""Settings for a process that runs the command and nothing else. A library may not make them."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Any


def claim(arguments: Sequence[str]) -> None:
    """Spare this process work that a command with these arguments has no use for."""
    # Most objects come from imports and never die, yet each full collection goes through them all:
    # several times while the libraries load, and again at the exit.
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, 200)
    atexit.register(gc.freeze)
    # The workers use every core already, and BLAS's own threads would spin beside them.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Wherever Dask is installed, xarray imports it just to see that no array is one of Dask's.
    if "xarray" not in sys.modules and not any(x.startswith("--scheduler") for x in arguments):
        modules: dict[str, Any] = sys.modules
        modules.setdefault("dask", None)  # Python then takes it for absent.
