"""Channels that must be learnt, and devices that start dead."""

import json

import numpy as np
import pytest

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

CEILING = {"tilt_deg": 90, "gain_dbi": 6, "columns": 2, "rows": 2}
PAIR = [{"position_m": [x, 4, 3], **CEILING} for x in (3, 9)]
SOUNDING = {"knowledge": "sounding:every=10,cost_j=2e-6"}
RAYLEIGH, BLIND = {"channel": "rayleigh"}, {"schemes": "blind"}
SITE = {
    **{"users": 2, "energy_users": 2, "antennas": 4, "channel": "rician:k_factor=1"},
    **{"path_loss_db": [30, 33, 31, 35], "power_dbm": 10, "noise_dbm": -60, "block_length": 4},
    **{"energy_need_dbm": -24, "storage_j": 2e-5, "block_s": 1, "blocks": 30, "trials": 16},
    **{"schemes": "vp-beam:ser_target=0.01", "charging": "neediest", "channel_memory": 0.9},
}
NO_STORES = dict.fromkeys(["storage_j", "charging"])


@pytest.fixture
def hall(data):
    return {
        "positions_m": [[x, y, 1] for x in range(1, 12, 2) for y in (1, 3, 5, 7)],
        **{"energy_users": 24, "frequency_hz": 915e6, "channel": "rician:k_factor_db=6"},
        **{"energy_need_dbm": 10 * np.log10(2e-3), "storage_j": 1e-4, "block_s": 1, "blocks": 900},
        **{"harvester": vp.MeasuredHarvester(data / "rectifiers/clean.csv"), "trials": 32},
        **{"schemes": "energy-beam", "charging": "neediest", "channel_memory": 0.98},
        "access_points": PAIR,
    }


@pytest.mark.parametrize(
    ("fields", "dbm"),
    [
        *[({}, 23.75), (SOUNDING, 24.05), ({"knowledge": "positions"}, 24.35), (BLIND, 27.75)],
        *[(RAYLEIGH, 24.15), (RAYLEIGH | SOUNDING, 25.35), (RAYLEIGH | BLIND, 28.05)],
    ],
)
def test_the_powers_of_an_independent_implementation(hall, fields, dbm):
    scenario = vp.Scenario(**hall | fields, power_dbm=[dbm - 0.2, dbm + 0.2])
    below, above = vp.simulate(scenario).user_energy_outage.max("user").squeeze()
    assert below > 0.1 > above


@pytest.mark.parametrize(("fields", "seconds"), [({}, 18.5), (SOUNDING, 28), (BLIND, 114)])
def test_its_times_to_wake(hall, fields, seconds):
    fields = hall | fields | {"blocks": round(4 * seconds), "trials": 128}
    results = vp.simulate(vp.Scenario(**fields, power_dbm=26, wake_j=5e-5))
    assert results.start_time.item() == pytest.approx(seconds, rel=0.1)
    assert results.start_time_resolved.item()


class Spy:
    """A scheme and a metric, which keep what each block was told and what it really had."""

    name, unit, whole_blocks, accepts_singular = "spy", "", True, True

    def __init__(self):
        self.estimates, self.told, self.errors = [], [], []

    def transmit(self, H, u, context):
        told = context.trial_interference_power
        told = context.user_interference_power if told is None else told
        self.estimates.append(H)
        self.told.append(np.broadcast_to(told, H.shape[:2]) / context.power)
        return vp.Transmission.scaled(u @ H.conj(), context.power, receiver_gain=1 + 0 * u.real)

    def __call__(self, arrival):
        error = arrival.channel[:, :2] - self.estimates[-1]
        self.errors.append((self.told[-1], np.mean(abs(error) ** 2, axis=2)))
        return np.zeros(len(error))


class Noisy:
    name, error_variance = "noisy", 0.1

    def estimate(self, H, rng):
        gains = 10 ** (-np.array(SITE["path_loss_db"])[:, None] / 10)
        return H + np.sqrt(0.1 * gains) * vp.Rayleigh().draw(rng, *H.shape)


class Mute(Noisy):
    def estimate(self, H, rng):
        return super().estimate(H, rng) * (rng.random((*H.shape[:2], 1)) < 0.5)


RECORDING = vp.Rayleigh().draw(np.random.default_rng(0), 3000, 7, 4) * np.arange(1, 8)[:, None] / 4
SLOW = {"knowledge": "sounding:every=4,cost_j=1e-6", "csi_error": 0.05}


@pytest.mark.parametrize(
    "fields",
    [
        SLOW,
        SLOW | RAYLEIGH | {"shadowing_db": 3},
        SLOW | RAYLEIGH | {"channel_memory": 0},
        SLOW | {"phase_error_deg": 25, "channel": "rician:k_factor=1,correlation=0.7"},
        SLOW | {"channel": RECORDING, "channel_memory": 1},
        {"knowledge": "positions", "phase_error_deg": 25},
        {"phase_error_deg": 25, "csi_error": 0.1, "channel": RECORDING, "channel_memory": 0},
        {"knowledge": Noisy()},
        {"knowledge": Mute()},
    ],
)
def test_the_error_that_is_told_is_the_error_that_there_is(fields):
    """In each third of the draws, sorted by what was told: fresh, stale, and never heard."""
    spy = Spy()
    own = {"schemes": spy, "metrics": spy, "trials": 1500, "blocks": 12, "energy_need_dbm": -21}
    vp.simulate(vp.Scenario(**SITE | fields | own), workers=1)
    told, had = (np.concatenate(x)[:, 1] for x in zip(*spy.errors, strict=True))
    for third in np.array_split(np.argsort(told, kind="stable"), 3):
        assert np.mean(had[third] / told[third]) == pytest.approx(1, abs=0.07)


class Ledger:
    """A policy that keeps the stores, as they are once the soundings are paid."""

    name = "ledger"

    def __init__(self):
        self.stored = []

    def weights(self, state):
        self.stored.append(state.stored[0].copy())
        return np.ones(state.stored.shape)


def test_energy_balances_with_the_soundings_in_it():
    """One tag gets a steady 10 µW, and needs 1 µW. Its store begins 25 µJ below empty."""
    policy = Ledger()
    scenario = vp.Scenario(
        **{"channel": np.full((1, 1, 1), 0.1 + 0j), "users": 0, "energy_users": 1, "trials": 1},
        **{"power_dbm": 0, "energy_need_dbm": -30, "harvester": "linear:efficiency=1"},
        **{"storage_j": 1, "block_s": 1, "blocks": 20, "startup_j": 2.5e-5, "wake_j": 1.2e-5},
        **{"schemes": "energy-beam", "charging": policy, "channel_memory": 1},
        knowledge="sounding:every=5,cost_j=3e-6",
    )
    assert vp.simulate(scenario, workers=1).start_time.item() == 4  # 40 µJ pass 25 + 12.
    blocks = np.arange(20)
    soundings = np.where(blocks >= 4, (blocks - 4) // 5 + 1, 0)
    expected = -25 + 10 * blocks - np.maximum(blocks - 3, 0) - 3 * soundings
    assert np.ravel(policy.stored) * 1e6 == pytest.approx(expected)


@pytest.mark.parametrize("fields", [{}, {"csi_error": 0.1, "serving": "round-robin:users=1"}])
def test_a_free_sounding_in_every_block_is_perfect_knowledge(fields):
    """Devices that need next to nothing are on from the first block. Turns ignore the stores."""
    fields = SITE | fields | {"energy_need_dbm": -90, "charging": "round-robin"}
    perfect, free = (vp.simulate(vp.Scenario(**fields, knowledge=x)) for x in (None, "sounding"))
    for name in "user_harvested_power", "user_ser", "user_rate":
        assert free[name].values == pytest.approx(perfect[name].values, rel=1e-6, nan_ok=True)


def test_a_dead_device_in_a_still_rayleigh_room_is_found():
    """A beam that stayed where it was would leave over half of these rooms dark."""
    scenario = vp.Scenario(
        **{"users": 0, "energy_users": 1, "antennas": 4, "channel_memory": 1, "trials": 256},
        **{"harvester": Threshold(), "power_db": 0, "energy_need_dbm": 20, "storage_j": 1},
        **{"block_s": 1, "blocks": 150, "schemes": "energy-beam", "charging": "neediest"},
        **{"knowledge": "sounding:every=10,cost_j=0.01", "metrics": "site_outage"},
    )
    # A room can be lit only if ‖h‖² is above the threshold, and 1.9 % are not.
    assert vp.simulate(scenario).site_outage.item() < 0.1


class Threshold:
    name = "threshold"

    def __call__(self, power):
        return 0.5 * power * (power > 1)


class Same:
    """Every device feeds back the same codeword, or with `size` 0 nothing at all."""

    name = "same"

    def __init__(self, size):
        self.size = size

    def estimate(self, H, rng):
        return np.full(H.shape, self.size + 0j)


EVERY = ["zf", "vp", "thp", "slp", "mrt", "rzf", "vp-eh", "vp-swipt", "vp-budget", "vp-beam"]
EVERY += ["zf-beam", "linear-optimum", "time-share", "energy-beam:aim=weakest"]
NEVER = {"knowledge": "sounding:cost_j=1"}


@pytest.mark.parametrize(
    "fields",
    [
        RAYLEIGH | NEVER,
        RAYLEIGH | NEVER | {"serving": "orthogonal:users=2", "charging": "greedy"},
        RAYLEIGH | {"knowledge": "sounding:every=50", "channel_memory": 0.01},
        NO_STORES | {"knowledge": Same(0)},
        NO_STORES | {"knowledge": Same(0.03), "blocks": 1},
        {"knowledge": "positions", "channel": "rician:k_factor=1,angles=[9,9,9,9]"},
    ],
)
def test_no_estimate_ends_a_run_or_gives_nan(fields):
    results = vp.simulate(vp.Scenario(**SITE | {"blocks": 9, "schemes": EVERY} | fields))
    assert np.isfinite(results[["user_harvested_power", "rate"]].to_dataarray()).all()
    assert results.ser.sel(scheme="zf") > 0.3


def test_a_singular_estimate_is_reported():
    scenario = vp.Scenario(schemes="zf", knowledge=Same(1), trials=10, power_db=10)
    assert vp.simulate(scenario).ill_conditioned.item() == 10


def test_a_wrong_error_variance_is_reported_and_a_right_one_is_not():
    fields = SITE | NO_STORES | {"blocks": 1, "trials": 500}
    assert "error_variance" not in vp.simulate(vp.Scenario(**fields, knowledge=Noisy())).notes
    wrong = Noisy()
    wrong.error_variance = 0.01
    warnings = vp.simulate(vp.Scenario(**fields, knowledge=wrong)).attrs["warnings"]
    assert "of the mean gain, but schemes and decoders were told 0.01" in warnings


@pytest.mark.parametrize("degrees", [20, 60])
def test_a_phase_error_leaves_its_share_of_what_antennas_add_to_each_other(degrees):
    fields = {"users": 1, "antennas": 8, "channel": np.ones((1, 1, 8)), "power_db": 0}
    fields |= {"schemes": "energy-beam", "metrics": "received_power", "trials": 40_000}
    found = vp.simulate(vp.Scenario(**fields, phase_error_deg=degrees)).received_power
    assert found.item() == pytest.approx(1 + 7 * np.exp(-(np.radians(degrees) ** 2)), rel=0.01)


def test_blind_delivers_the_mean_gain_with_new_phases_in_each_block():
    """Two equal paths give 1 + cos θ, which is below a half in a third of the blocks."""
    fields = {"channel": np.ones((1, 1, 2)), "power_db": 0, "schemes": "blind", "blocks": 300}
    fields |= {"harvester": "linear:efficiency=1", "energy_need_dbm": 30 + 10 * np.log10(0.5)}
    fields |= {"metrics": ["peak_antenna_power", "site_outage"], "tolerated_outage": 0.5}
    results = vp.simulate(vp.Scenario(**fields, trials=200, channel_memory=1)).squeeze()
    assert results.harvested_power == pytest.approx(1, abs=0.015)
    assert results.energy_outage == pytest.approx(1 / 3, abs=0.01)
    assert (results.site_outage, results.rate) == (0, 0)
    assert results.peak_antenna_power == pytest.approx(0.5)


class Passing:
    name = "passing"

    def transmit(self, H, u, context):
        return vp.Blind().transmit(H, u, context)


def test_a_scheme_that_passes_on_to_blind_gives_its_numbers():
    found = vp.simulate(vp.Scenario(**SITE | {"schemes": ["blind", Passing()]})).harvested_power
    assert found[0].item() == pytest.approx(found[1].item(), rel=1e-12)
    H, u = np.ones((5000, 1, 3)), np.ones((5000, 1)) * (1 + 1j)
    one, two = (vp.precode(H, u, "blind", 4, threads=n).x for n in (1, 2))
    assert (one == two).all() and abs(one.mean(axis=0)).max() < 0.04


TAG = {
    **{"channel": np.ones((1, 1, 1)), "users": 0, "energy_users": 1, "schemes": "energy-beam"},
    **{"harvester": "linear:efficiency=1", "energy_need_dbm": -30, "path_loss_db": 50},
    **{"storage_j": 1e-4, "wake_j": 9.95e-5, "block_s": 0.5, "blocks": 60, "trials": 64},
}


def test_a_site_that_never_wakes_has_only_a_lower_limit(tmp_path):
    results = vp.simulate(vp.Scenario(**TAG, power_dbm=[20, 30]), out=tmp_path)
    assert results.start_time.values.tolist() == [[30, 10]]
    assert results.start_time_resolved.values.tolist() == [[False, True]]
    assert np.isinf(results.start_time_high.values).tolist() == [[True, False]]
    assert "only a lower limit" in results.notes
    vp.write_report(results, tmp_path)
    assert "&gt;30" in (tmp_path / "report.html").read_text("utf-8")
    assert np.isinf(vp.load_results(tmp_path).start_time_high[0, 0])


def test_the_start_time_can_be_sized_for():
    """10 s take 1 W. The interval allows for a slower episode that was not drawn."""
    found = vp.size(vp.Scenario(**TAG | {"trials": 1024}), start_time=10.1)
    assert found.binding.item() == "start_time"
    assert found.required_power_db_low.item() <= 0 <= found.required_power_db_high.item() <= 0.3


def test_a_lower_limit_meets_no_limit():
    """At 100 mW the tag takes 100 s. The episodes end after 30, which is within the limit."""
    results = vp.simulate(vp.Scenario(**TAG, power_dbm=[17, 20, 30]))
    assert vp.required_power(results, start_time=50).required_power_db_high.item() > -10 + 1e-6
    with pytest.raises(vp.InputError, match=r"ends after 30 s.* more than 100 blocks"):
        vp.size(vp.Scenario(**TAG), start_time=50)
    lines = vp.plot(results, "start_time").axes[0]
    assert "lower limits left out" in lines.get_legend().get_texts()[0].get_text()
    assert (
        np.nanmax(np.concatenate([np.ravel(x.get_ydata()) for x in lines.lines]).astype(float)) < 30
    )


def test_a_search_says_where_a_lower_limit_stopped_it():
    """In a still Rayleigh room, a few episodes take far longer than the mean."""
    fields = TAG | {"channel": "rayleigh", "antennas": 2, "channel_memory": 1, "trials": 256}
    assert "never came on" in vp.size(vp.Scenario(**fields), start_time=20).reason.item()


def test_a_sweep_of_the_energy_to_wake_has_the_time_at_0():
    swept = vp.sweep(TAG | {"power_dbm": 30}, {"wake_j": [0, 9.95e-5]})
    assert swept.start_time.values.ravel().tolist() == [0.5, 10]


def test_the_table_of_devices_has_columns_for_waking(tmp_path):
    rows = [
        "x_m,y_m,need_uw,Storage (µJ),wake (µJ),Start-up (mJ)",
        "2,0,1,50,20,0.03",
        "3,1,1,50,,",
    ]
    (tmp_path / "d.csv").write_text("\n".join(rows), "utf-8")
    fields = {"frequency_hz": 915e6, "block_s": 1, "blocks": 9, "schemes": "zf", "trials": 4}
    results = vp.simulate(vp.Scenario(**fields, devices_file=tmp_path / "d.csv", wake_j=4e-6))
    stored = json.loads(results.scenario)
    assert stored["wake_j"] == pytest.approx([2e-5, 4e-6])
    assert stored["startup_j"] == pytest.approx([3e-5, 0]) and "start_time" in results


LEARNING = SITE | SLOW | {"wake_j": 8e-6, "phase_error_deg": 5, "power_dbm": [8, 11]}
LEARNING |= {"schemes": ["vp-beam:ser_target=0.01", "blind"], "trials": 200, "blocks": 12}


def test_workers_company_sweeps_and_a_resume_change_no_bit(tmp_path):
    scenario = vp.Scenario(**LEARNING)
    whole = vp.simulate(scenario, workers=1)
    vp.simulate(scenario.replace(trials=70), workers=2, out=tmp_path)
    assert vp.simulate(scenario, workers=2, out=tmp_path, resume=True).equals(whole)
    alone = vp.simulate(scenario.replace(power_dbm=11, schemes=LEARNING["schemes"][0]))
    swept = vp.sweep(scenario, {"knowledge.every": [2, 4], "wake_j": [0, 8e-6]})
    for name in "user_harvested_power", "start_time":
        assert (alone[name][0, 0] == whole[name][0, 1]).all()
        assert (swept[name].sel(knowledge_every=4, wake_j=8e-6) == whole[name]).all()
    with pytest.raises(vp.InputError, match="knowledge was"):
        vp.simulate(scenario.replace(knowledge="sounding"), out=tmp_path, resume=True)


def test_sizing_and_mounts_give_the_same_bits_on_any_number_of_workers():
    places = {"path_loss_db": None, "antennas": None, "frequency_hz": 915e6, "trials": 128}
    places |= {"positions_m": [[2, 3, 1], [4, 5, 1], [8, 3, 1], [9, 6, 1]], "access_points": PAIR}
    scenario = vp.Scenario(**LEARNING | places | {"schemes": "energy-beam"})
    one, two = (vp.size(scenario, n, start_time=4) for n in (1, 2))
    assert one.equals(two) and one.required_power_db_high.notnull().all()
    one, two = (vp.choose_mounts(scenario, workers=n, counts=[1], start_time=4) for n in (1, 2))
    assert one.equals(two) and one.required_power_db_high.notnull().all()


class Wrong:
    name = "wrong"

    def __init__(self, change, error_variance=None):
        self.change, self.error_variance = change, error_variance

    def estimate(self, H, rng):
        return self.change(H)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (NO_STORES | SOUNDING, "knowledge is .* without storage_j"),
        (NO_STORES | {"startup_j": 1e-6}, "startup_j is given without stores"),
        ({"wake_j": [0, 0, 3e-5, 0]}, "wake_j is 3e-05 for device 2, but its storage_j is 2e-05"),
        ({"wake_j": [0, 0]}, "wake_j is .* one value per device"),
        (RAYLEIGH | {"knowledge": "positions"}, "knowledge is 'positions'.* rayleigh"),
        ({"channel": "rician:k_factor=0", "knowledge": "positions"}, "knowledge is 'positions'"),
        (
            {"channel": RECORDING, "channel_memory": 1, "knowledge": "positions"},
            "knowledge is 'positions'.* a recording",
        ),
        (SOUNDING | {"channel": RECORDING}, "channel_memory is 0.9, but a recording"),
        (SOUNDING | {"channel": RECORDING, "channel_memory": None}, "age; give channel_memory"),
        ({"knowledge": "sounding:every=0"}, "every of sounding is 0"),
        ({"knowledge": "soundings"}, "unknown knowledge"),
        ({"knowledge": Wrong(lambda H: H[:, :1])}, "knowledge 'wrong' returned .* shape"),
        ({"knowledge": Wrong(lambda H: H * np.nan)}, "knowledge 'wrong'"),
        ({"knowledge": Wrong(abs, -1)}, "error_variance of knowledge 'wrong' is -1"),
        (NO_STORES | {"require": "start_time=3"}, "start_time, which takes storage_j"),
    ],
)
def test_what_cannot_be_right_is_refused(fields, message):
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(vp.Scenario(**SITE | fields))
