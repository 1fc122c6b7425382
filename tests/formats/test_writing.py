"""The one writer of MAT-files, against SciPy's."""

import numpy as np
from scipy.io import loadmat, savemat

from vpswipt.formats.writing import write_arrays


def test_arrays_load_as_those_that_scipy_writes(tmp_path, H):
    arrays = {"x": H.transpose(1, 2, 0), "gamma": H.real[0], "exact": H.real[0] > 0}
    arrays |= {"column": H[0, 0], "tau": np.array(8.0), "modulo": np.array(True)}
    write_arrays(tmp_path / "ours.mat", arrays)
    savemat(tmp_path / "theirs.mat", arrays, oned_as="column")
    ours, theirs = (loadmat(tmp_path / name) for name in ("ours.mat", "theirs.mat"))
    for name in arrays:
        np.testing.assert_array_equal(ours[name], theirs[name], strict=True)
