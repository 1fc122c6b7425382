"""A run that began when rounding chose among `vp-budget`'s equal harvests goes on in that way."""

from dataclasses import dataclass
from unittest import mock

import numpy as np
import pytest
from released_runs import ties_left_to_rounding

import vpswipt as vp
from vpswipt.simulation.store.fingerprint import LEAST_GAMMA, Fingerprint

AS_IT_BEGAN = "vp-budget lets rounding choose"
BUDGET = "vp-budget:ser_budget=0.01"
LINK = vp.Scenario(schemes=BUDGET, power_db=25, trials=5000)

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")


@dataclass(frozen=True)
class Overriding(vp.VPBudget):
    def transmit(self, H, u, context):
        return super().transmit(H, u, context)


def begin(folder, run, *arguments, **options):
    """Leave the checkpoint that a release without the rule would."""
    to_store = Fingerprint.to_store

    def without_the_rule(self, seen):
        return {key: x for key, x in to_store(self, seen).items() if key != LEAST_GAMMA}

    with ties_left_to_rounding(), mock.patch.object(Fingerprint, "to_store", without_the_rule):
        run(*arguments, out=folder, **options)


def assert_as_it_began(resumed, run, *arguments, **options):
    with ties_left_to_rounding():
        unbroken = run(*arguments, **options)
    fresh = run(*arguments, **options)
    assert np.array_equal(resumed.ser, unbroken.ser) and (fresh.ser != unbroken.ser).any()
    assert AS_IT_BEGAN in resumed.notes and AS_IT_BEGAN not in fresh.notes


@pytest.mark.parametrize(
    "fields",
    [{}, {"schemes": [Overriding(0.01)]}, {"antenna_limit": 1.2}, {"block_length": 32}],
    ids=["plain", "subclass", "ceiling", "blocks"],
)
def test_a_run(fields, tmp_path):
    link = LINK.replace(**fields)
    begin(tmp_path, vp.simulate, link)
    for trials in 9000, 13_000:  # The second time, it starts from what today's code wrote.
        with pytest.warns(vp.ResultWarning, match=AS_IT_BEGAN):
            resumed = vp.simulate(link.replace(trials=trials), out=tmp_path, resume=True)
    assert_as_it_began(resumed, vp.simulate, link.replace(trials=trials))


def test_a_sweep_with_a_point_that_had_not_begun(tmp_path):
    begin(tmp_path, vp.sweep, LINK, {"antennas": [2]})
    arguments = LINK.replace(trials=9000), {"antennas": [2, 3]}
    assert_as_it_began(vp.sweep(*arguments, out=tmp_path, resume=True), vp.sweep, *arguments)


def test_a_search_for_the_power(tmp_path):
    link = LINK.replace(power_db=None)
    begin(tmp_path, vp.size, link, ser=0.05)
    resumed = vp.size(link, ser=0.02, out=tmp_path, resume=True)
    assert_as_it_began(resumed, vp.size, link, ser=0.02)


def test_a_run_without_the_scheme_says_nothing(tmp_path):
    link = LINK.replace(schemes="vp")
    begin(tmp_path, vp.simulate, link)
    assert "began" not in vp.simulate(link.replace(trials=9000), out=tmp_path, resume=True).notes
