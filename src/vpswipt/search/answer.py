"""The least power for one scheme, as `size` and `required_power` both give it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

NOT_RUN = "it was skipped, or has not run yet"


class Answer(NamedTuple):
    """Each field is a variable of the answer. Powers are in dB over 1 W."""

    required_power_db: float = math.nan
    required_power_db_low: float = math.nan
    required_power_db_high: float = math.nan
    binding: str = ""
    binding_user: float = math.nan
    reason: str = ""
    greatest_power_db: float = math.nan


def as_variables(answers: Sequence[Answer], sizes: Mapping[str, int]) -> dict[str, Any]:
    """A Dataset's variables, from answers along these dimensions. The last varies fastest."""
    columns = zip(Answer._fields, zip(*answers, strict=True), strict=True)
    return {name: (list(sizes), np.reshape(x, list(sizes.values()))) for name, x in columns}
