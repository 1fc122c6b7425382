import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq
from scipy.special import erfc

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("error::vpswipt.ResultWarning")


def made(ser, resolved=True, spread=2.0):
    """Results with these SERs at 0, 10, 20, … dB. An unresolved point's is its upper limit."""
    ser, point = np.array([ser], float), ("scheme", "power_db")
    resolved = np.broadcast_to(resolved, ser.shape)
    arrays = {
        "ser": ser * resolved,
        "ser_low": ser / spread * resolved,
        "ser_high": np.where(resolved, ser * spread, ser),
        "resolved": resolved,
        "trials": np.ones(ser.shape, int),
        "inexact": np.zeros(ser.shape, int),
    }
    coordinates = {"scheme": ["mine"], "power_db": 10.0 * np.arange(ser.size)}
    return xr.Dataset({name: (point, x) for name, x in arrays.items()}, coordinates)


def answer(results, **limits):
    found = vp.required_power(results, **limits).squeeze()
    return [
        found[f"required_power_db{end}"].item() for end in ("", "_low", "_high")
    ], found.reason.item()


def test_the_logarithm_is_interpolated_against_db_in_any_order():
    results = made([1, 1e-1, 1e-2, 1e-3, 1e-4], spread=2)
    for order in [0, 1, 2, 3, 4], [2, 0, 4, 3, 1]:
        levels, reason = answer(results.isel(power_db=order), ser=5e-3)
        assert levels == pytest.approx(-10 * np.log10([5e-3, 1e-2, 2.5e-3])) and not reason


@pytest.mark.parametrize("step", [0.5, 1, 2, 5])
@pytest.mark.parametrize(
    "curve",
    [
        lambda p: erfc(np.sqrt(10 ** (p / 10) / 2)),
        lambda p: 1e-3 + 10 ** (-p / 5),
        lambda p: 1e-9 + erfc(2 * (p - 9)) / 2,
    ],
    ids=["a waterfall", "a floor", "a cliff"],
)
def test_the_interval_allows_for_interpolating(curve, step):
    for start in np.arange(0, step, step / 7) - 10:
        powers = np.arange(start, 26, step)
        results = made(curve(powers), spread=1).assign_coords(power_db=powers)
        for limit in 0.1, 1e-2, 1.5e-3:
            (_, low, high), reason = answer(results, ser=limit)
            assert low <= brentq(lambda p, x=limit: curve(p) - x, -10, 26) <= high
            assert ("too wide" in reason) == (high - low > 0.5 + 1e-9)


@pytest.mark.parametrize("powers", ["0:2:20", "10:2:20", "0:2:12", "10,12"])
def test_a_jump_is_met_at_the_end_of_its_step(powers):
    link = {"channel": [[1]], "schemes": "zf", "energy_need_dbm": 41.6, "trials": 1000}
    results = vp.simulate(vp.Scenario(**link, power_db=powers))
    levels, reason = answer(results, energy_outage=0.1)
    assert levels == [12, 10, 12] and "between 10 and 12 dB is too wide" in reason
    assert answer(results, energy_margin=1)[0][0] == pytest.approx(11.6)


def test_a_metric_in_db_is_interpolated_as_it_is():
    class Level:
        name, unit, better = "level", "dBm", "higher"

        def __call__(self, arrival):
            return np.full(len(arrival.x), 10 * np.log10(arrival.power) + 1)

    link = {"channel": [[1]], "schemes": "zf", "power_db": "0:10:20", "trials": 10}
    results = vp.simulate(vp.Scenario(**link, metrics=Level()))
    assert answer(results, level=4)[0][0] == pytest.approx(3)


def test_where_nothing_will_do_the_worst_device_is_named():
    link = {"channel": np.eye(3), "schemes": "zf", "power_db": [4, 6], "trials": 100}
    receiver = "power-split:harvest_fraction=[0.5,0.9,0.7],conversion_noise_db=-3"
    results = vp.simulate(vp.Scenario(**link, receiver=receiver, energy_need_dbm=[40, 40, 50]))
    for limit, worst in (
        ({"ser": 1e-3}, 1),
        ({"harvested_power": 9}, 0),
        ({"energy_outage": 0.1}, 2),
    ):
        found = vp.required_power(results, **limit).squeeze()
        assert found.binding_user == worst and f"user {worst}" in found.reason.item()


@pytest.mark.parametrize(
    ("count", "trials", "remedy"),
    [(50, 5000, "50 independent channels are too few"), (50, 20, "too few"), (9000, 20, "trials")],
)
def test_more_trials_are_advised_only_where_they_help(count, trials, remedy):
    H = vp.Rayleigh().draw(np.random.default_rng(0), count, 2, 8)
    results = vp.simulate(vp.Scenario(channel=H, schemes="zf", power_db=[20, 30], trials=trials))
    assert remedy in answer(results, ser=1e-3)[1]


def test_a_curve_that_rises_again_counts_from_its_last_entry():
    assert answer(made([1e-1, 1e-4, 1e-2, 1e-4]), ser=1e-3)[0][0] == pytest.approx(25)


def test_a_limit_that_fails_again_is_a_cap():
    results = made([1, 1e-2, 1e-4, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2], spread=1)
    found = vp.required_power(results, ser=10**-3.5).squeeze()
    assert [found.required_power_db, found.greatest_power_db] == pytest.approx([17.5, 55])
    assert np.isnan(vp.required_power(results.isel(power_db=slice(6)), ser=1e-3).greatest_power_db)


@pytest.mark.parametrize("cap", [8.3, 9.5, 14.0, 7.0, -3.0])
def test_a_cap_is_interpolated_too_even_within_the_answers_step(cap):
    link = {"channel": [[1]], "schemes": "zf", "power_db": "0:5:20", "trials": 100_000}
    results = vp.simulate(vp.Scenario(**link, metrics="radiated_power"))
    found = vp.required_power(results, harvested_power=10**0.8, radiated_power=10 ** (cap / 10))
    if cap > 8:
        assert found.required_power_db.item() == pytest.approx(8)
        assert found.greatest_power_db.item() == pytest.approx(cap)
    else:
        words = "takes 8.0 dB, but radiated power fails above 7.0 dB" if cap > 0 else "already 1 at"
        assert np.isnan(found.required_power_db) and words in found.reason.item()


def test_an_unresolved_point_counts_at_its_upper_limit():
    levels, _ = answer(made([1e-2, 1e-4], [True, False]), ser=1e-3)
    assert levels == pytest.approx([5, 0, 10])
    levels, reason = answer(made([1e-2, 2e-3], [True, False]), ser=1e-3)
    assert np.isnan(levels).all() and "more trials" in reason


@pytest.mark.parametrize(
    ("ser", "words"),
    [
        ([1e-4, 1e-5], "from the lowest power on, 0 dB"),
        ([0.1, 0.01], "still 0.01 at the highest power, 10 dB"),
        ([0.1, np.nan], "not measured"),
    ],
)
def test_it_never_extrapolates(ser, words):
    levels, reason = answer(made(ser), ser=1e-3)
    assert np.isnan(levels).all() and words in reason


def test_an_interval_that_leaves_the_sweep_is_open():
    levels, reason = answer(made([1e-2, 9e-4]), ser=1e-3)
    assert np.isnan(levels).tolist() == [False, False, True] and "past 10 dB" in reason


@pytest.fixture(scope="module")
def link():
    """Two users with unequal noise, and a tag that hears a hundredth of the first one's power."""
    return vp.simulate(
        vp.Scenario(
            channel=[[1, 0], [0, 1], [0.1, 0]],
            energy_users=1,
            schemes="zf",
            power_db="0:0.5:30",
            receiver="power-split:harvest_fraction=[0.5,0.8],conversion_noise_db=-3",
            energy_need_dbm=[0, 0, 30],
            require={"ser": 1e-2, "energy_margin": 2},
            trials=20_000,
        )
    )


def test_the_worst_device_and_condition_bind(link):
    def ser(power_db):
        axis = erfc(np.sqrt(10 ** (power_db / 10) / 4 / (1 + 10**-0.3 / 0.2))) / 2
        return axis * (2 - axis)

    with pytest.warns(vp.ResultWarning, match="without its need most of the time"):
        decoding = vp.required_power(link, ser=1e-2, harvested_power=0.01).squeeze()
    assert decoding.required_power_db == pytest.approx(
        brentq(lambda p: ser(p) - 1e-2, 0, 30), abs=0.01
    )
    assert (decoding.binding, decoding.binding_user) == ("ser", 1)
    living = vp.required_power(link, ser=1e-2, harvested_power=1.5).squeeze()
    assert living.required_power_db == pytest.approx(10 * np.log10(300))
    assert (living.binding, living.binding_user) == ("harvested_power", 2)
    jump = vp.required_power(link, energy_outage=0.1)
    assert jump.required_power_db_low <= 10 * np.log10(200) <= jump.required_power_db <= 23.5
    assert vp.required_power(link).required_power_db == pytest.approx(10 * np.log10(400))


def test_the_report_opens_with_the_answer_and_the_command_prints_it(link, cli, tmp_path):
    vp.export(link, "html", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("400 W") < page.index("2.000 W") < page.index("Figures")
    link.to_netcdf(tmp_path / "results.nc", engine="h5netcdf")
    assert "400 W" in cli("size", tmp_path)[1]
    code, out, _ = cli("size", tmp_path, "--ser", "1e-2", "--require", "harvested_power=1.5")
    assert code == 0 and "300 W" in out and "mean harvest, tag 2" in out
    assert cli("size", tmp_path, "--require", "rate")[0] == 2


def test_a_schemes_own_target_is_warned_of():
    results = made([1e-1, 1e-3, 9e-4]).assign_coords(scheme=["vp-beam:ser_target=1e-3"])
    with pytest.warns(vp.ResultWarning, match="where its curve is flat"):
        vp.required_power(results, ser=1e-3)
    assert answer(results, ser=5e-3)[0][0] < 10


def test_results_of_format_1_are_sized_on_the_mean_with_a_warning(request):
    results = vp.load_results(request.path.parents[1] / "simulation/format1/counting.nc")
    with pytest.warns(vp.ResultWarning, match="have no user_ser"):
        vp.required_power(results, ser=0.1)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({}, "no limit"),
        ({"sre": 0.1}, "did you mean 'ser'"),
        ({"ser": 0}, "limit on ser is 0"),
        ({"energy_outage": 0.1}, "run with energy_need_dbm"),
    ],
)
def test_bad_limits(limits, message):
    with pytest.raises(vp.InputError, match=message):
        vp.required_power(made([0.1, 0.01]), **limits)
