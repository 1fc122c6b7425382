"""Settings for a process that runs the command and nothing else. A library may not make them."""

import atexit
import gc
import os


def claim() -> None:
    """Spare this process work and settings that the command has no use for."""
    # Most objects come from imports and never die, yet each full collection goes through them all:
    # several times while the libraries load, and again at the exit.
    young, middle, _ = gc.get_threshold()
    gc.set_threshold(young, middle, 200)
    atexit.register(gc.freeze)
    # The workers use every core already, and BLAS's own threads would spin beside them.
    if "OMP_NUM_THREADS" not in os.environ:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # No window is opened. Jupyter hands down a backend which may not be installed here, and then
    # Matplotlib cannot even be imported.
    os.environ.pop("MPLBACKEND", None)
