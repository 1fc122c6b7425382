"""A reflecting surface in a run: reference values, closed forms, a plain episode, and refusals."""

import numpy as np
import plain_draws
import plain_place
import pytest

import vpswipt as vp

pytestmark = pytest.mark.filterwarnings("ignore::vpswipt.ResultWarning")

LINEAR = {"harvester": "linear:efficiency=1"}
HERTZ = 3e9
WAVELENGTH = plain_place.LIGHT / HERTZ


@pytest.mark.parametrize(
    ("scheme", "metric", "level_db"),
    [
        ("energy-beam", "harvested_power", 11.59),
        ("energy-beam:aim=weakest", "weakest_harvested_power", 11.11),
    ],
)
def test_the_bounds_of_a_general_optimiser(scheme, metric, level_db):
    fields = {"users": 4, "antennas": 4, "block_length": 2, "power_db": 0, "trials": 1200}
    scenario = vp.Scenario(
        **fields, **LINEAR, schemes=scheme, surface="passive:elements=64,outgoing_loss_db=22"
    )
    assert 10 * np.log10(vp.simulate(scenario)[metric].item()) == pytest.approx(level_db, abs=0.1)


class Gamma:
    """For a scheme that inverts the channel, the SINR is Es·P/(γσ²)."""

    name, unit = "gamma", ""

    def __call__(self, arrival):
        return 10 / arrival.sinr[:, 0, 0]


def test_its_gammas_under_the_design_that_each_scheme_takes():
    fields = {"users": 4, "antennas": 4, "block_length": 64, "power_db": 0, "qam": 16}
    fields |= {"schemes": ["zf", "vp"], "metrics": Gamma(), "trials": 1200}
    results = vp.simulate(vp.Scenario(**fields, surface="passive:elements=64,outgoing_loss_db=22"))
    assert -10 * np.log10(results.gamma.values.ravel()) == pytest.approx([-4.45, -4.25], abs=0.1)
    assert "inverse for zf, determinant for vp" in results.notes


@pytest.mark.parametrize(("design", "gain"), [("auto", 16 + 15 * np.pi**2), ("random", 16)])
def test_the_mean_gain_of_one_user_without_a_direct_path(design, gain):
    surface = vp.PassiveSurface(16, 3, 7, direct=False, amplitude=0.5, design=design)
    fields = {"users": 1, "antennas": 1, "schemes": "zf", "power_db": 0, "trials": 30_000}
    found = vp.simulate(vp.Scenario(**fields, **LINEAR, surface=surface)).harvested_power.item()
    assert found == pytest.approx(gain / 40, rel=0.02)


@pytest.mark.parametrize("degrees", [0, 60])
def test_a_far_panel_gives_what_its_area_catches_and_sends(degrees):
    angle = np.radians(degrees)
    scenario = vp.Scenario(
        **{"users": 1, "access_points": [{"position_m": [200, 0, 0]}], "frequency_hz": HERTZ},
        **{"positions_m": [[300 * np.cos(angle), 300 * np.sin(angle)]], "antenna_gain_db": 4},
        **{"channel": "rician:k_factor_db=200", "schemes": "zf", "power_db": 0, "trials": 2},
        **{"walls": [{"from_m": [100, -1], "to_m": [100, 1], "loss_db": 2}], "extra_loss_db": 1},
        surface="passive:elements=64,rows=8,position_m=[0,0],direct=false",
        **LINEAR,
    )
    gain = (64 * WAVELENGTH**2 / 4) ** 2 / (4 * np.pi * 200 * 300) ** 2 * np.cos(angle)
    walls_db = 4 if degrees == 0 else 2
    found = vp.simulate(scenario).harvested_power.item()
    assert found == pytest.approx(gain * 10 ** ((3 - walls_db) / 10), rel=1e-4)


class Aligned:
    """Every element in step with the direct path from the first antenna to the first row."""

    name = "aligned"

    def __init__(self, extra=0.0):
        self.extra = extra

    def phases(self, direct, incoming, outgoing):
        return np.angle(direct[:, 0, :1] / (outgoing[:, 0] * incoming[..., 0])) + self.extra


POINTS = [{"position_m": [2.0, 1.5, 1.0], "columns": 2, "azimuth_deg": 200, "gain_dbi": 5}]
WALLS = [{"from_m": [1.0, -3], "to_m": [1.1, 0.1], "loss_db": 4}]
PLACES = np.array([[2.0, -1, 0], [0.8, -0.6, 0.3], [1.5, 0.2, -0.4]])


def plain_hops(rows, columns):
    """The lines of sight with their gains, one path at a time: D, G and R."""
    panel = {
        "position_m": np.array([0.0, 0, 0.5]),
        "rows": rows,
        "columns": columns,
        "azimuth_deg": 10,
    }
    elements, facing = zip(*plain_place.antennas(panel, WAVELENGTH), strict=True)
    loss = plain_place.free_space(HERTZ)

    def to(points, walls, sources):
        phase, loss_db = plain_place.sight_and_loss(sources, walls, points, HERTZ, loss)
        return phase * 10 ** (-loss_db / 20)

    def cosines(points):
        steps = np.array(points)[:, None] - np.array(elements)
        return np.sqrt(np.pi * (steps @ facing[0]) / np.linalg.norm(steps, axis=2))

    antennas = [position for position, _ in plain_place.antennas(POINTS[0], WAVELENGTH)]
    G = to(np.array(elements), [], POINTS) * cosines(antennas).T
    return to(PLACES, WALLS, POINTS), G, to(PLACES, WALLS, [panel]) * cosines(PLACES)


@pytest.mark.parametrize("bits", [None, 2])
def test_a_site_agrees_with_a_plain_episode(bits):
    """Policies choose on the last phases, and the design and the scheme on the estimate."""
    seen = []

    class Strongest:
        name = "strongest"

        def choose(self, state):
            seen.append(state.channel[0])
            return np.linalg.norm(state.channel[:, :2], axis=2).argmax(axis=1)[:, None]

    blocks, error, memory, share = 6, 0.2, 0.8, 1 / 3
    surface = vp.PassiveSurface(
        6,
        position_m=(0, 0, 0.5),
        azimuth_deg=10,
        rows=2,
        amplitude=0.9,
        bits=bits,
        design=Aligned(),
    )
    scenario = vp.Scenario(
        **{"positions_m": PLACES, "energy_users": 1, "access_points": POINTS, "walls": WALLS},
        **{"frequency_hz": HERTZ, "channel": "rician:k_factor=2", "channel_memory": memory},
        **{"csi_error": error, "phase_error_deg": 10, "shadowing_db": 3, "blocks": blocks},
        **{"schemes": "mrt", "serving": Strongest(), "power_db": 0, "trials": 1, **LINEAR},
        surface=surface,
    )
    found = vp.simulate(scenario, workers=1).user_harvested_power.values.ravel()

    D, G, R = plain_hops(2, 3)
    shadows = [plain_draws.generator(0, x).standard_normal((64, 3, 1))[0] for x in (8, 15)]
    means = [D * 10 ** (0.15 * shadows[0]), G, 0.9 * R * 10 ** (0.15 * shadows[1])]
    rngs, errors = [plain_draws.generator(0, x) for x in (0, 13, 14)], plain_draws.generator(0, 1)
    turns = np.exp(1j * np.radians(10) * plain_draws.generator(0, 10).standard_normal((64, 2))[0])
    S, phases, harvests = [0, 0, 0], np.zeros(6), []
    for block in range(blocks):
        rho = memory if block else 0
        for i, (rng, mean) in enumerate(zip(rngs, means, strict=True)):
            S[i] = (
                rho * S[i]
                + np.sqrt((1 - rho**2) * share) * plain_draws.normal(rng, (64, *mean.shape))[0]
            )
        W = np.sqrt(error * (1 - error) * share) * plain_draws.normal(errors, (64, 3, 8))[0]
        known = [(1 - error) * S[0] + W[:, :2], S[1], (1 - error) * S[2] + W[:, 2:]]
        (D, G, R), (D_, _, R_) = (
            [np.sqrt(1 - share) * mean + abs(mean) * x for mean, x in zip(means, own, strict=True)]
            for own in (S, known)
        )
        before = D_ + R_ * np.exp(1j * phases) @ G
        assert seen[block] == pytest.approx(before, rel=1e-9)
        user = np.linalg.norm(before[:2], axis=1).argmax()
        phases = np.angle(D_[user, 0] / (R_[user] * G[:, 0]))
        phases = np.round(phases * 2 / np.pi) * np.pi / 2 if bits else phases
        beam = (D_ + R_ * np.exp(1j * phases) @ G)[user].conj()
        harvests.append(
            abs((D + R * np.exp(1j * phases) @ G) @ (turns * beam)) ** 2 / np.vdot(beam, beam).real
        )
    assert found == pytest.approx(np.mean(harvests[2:], axis=0), rel=1e-9)


SITE = {
    **{"positions_m": PLACES, "energy_users": 1, "access_points": POINTS, "walls": WALLS},
    **{"frequency_hz": HERTZ, "channel": "rician:k_factor=1", "channel_memory": 0.9, "blocks": 9},
    **{"power_dbm": 25, "noise_dbm": -70, "energy_need_dbm": -24, "storage_j": 2e-5, "block_s": 1},
    **{"surface": "passive:elements=64,rows=8,position_m=[0,0,0.5]", "block_length": 4, **LINEAR},
    **{"schemes": "vp-beam:ser_target=0.01", "serving": "round-robin:users=1", "trials": 64},
}


class Noisy:
    name, error_variance = "noisy", 0.1

    def estimate(self, H, rng):
        return H * (1 + np.sqrt(0.1) * vp.Rayleigh().draw(rng, *H.shape))


@pytest.mark.parametrize(
    "fields",
    [
        {"csi_error": 0.2, "shadowing_db": 2},
        {"knowledge": "positions"},
        {"knowledge": "sounding:cost_j=1", "channel": "rayleigh"},
        {"knowledge": "sounding:every=3,cost_j=1e-6", "charging": "greedy", "csi_error": 0.1},
        {"knowledge": Noisy(), "surface": SITE["surface"] + ",direct=false,design=random"},
        {"phase_error_deg": 20, "surface": SITE["surface"] + ",direct=false"},
    ],
)
def test_the_error_that_is_told_is_the_error_that_there_is(fields):
    seen = []

    class Spy:
        name, unit = "spy", ""

        def transmit(self, H, u, context):
            seen.append([H, context.trial_interference_power / context.power])
            return vp.Transmission.scaled(u @ H.conj(), context.power, receiver_gain=1 + 0 * u.real)

        def __call__(self, arrival):
            H, told = seen[-1]
            rows = arrival.channel[np.arange(len(H)), abs(arrival.symbols[:, 0]).argmax(axis=1)]
            return np.mean(abs(rows - H[:, 0]) ** 2, axis=1) / told[:, 0]

    own = {"schemes": Spy(), "metrics": Spy(), "trials": 640, "blocks": 5}
    assert vp.simulate(vp.Scenario(**SITE | fields | own), workers=1).spy.item() == pytest.approx(
        1, abs=0.08
    )


def test_a_policy_steers_the_surface_of_a_scheme_without_an_aim():
    """`zf` serves its user either way. The surface then feeds the tag, or does not."""
    fields = SITE | {
        "schemes": "zf",
        "energy_need_dbm": [-np.inf, -np.inf, -10],
        "charging": "neediest",
    }
    swept = vp.sweep(fields | {"antenna_limit": None}, {"surface.design": ["random", "weakest"]})
    random, steered = swept.user_harvested_power.isel(user=2).values.ravel()
    assert steered > 1.3 * random


@pytest.mark.parametrize(
    "fields",
    [
        {
            "code": "nr-ldpc",
            "block_length": 32,
            "pilots": 8,
            "transmit_evm": 0.03,
            "amplifier": "clip",
        },
        {"charging": "greedy", "knowledge": "sounding", "metrics": "sum_capacity"},
        {"positions_m": None, "placement": "disc:inner_m=1.2,outer_m=1.6", "users": 2},
    ],
)
def test_workers_company_and_a_resume_change_no_bit(fields, tmp_path):
    schemes = ["vp-beam:ser_target=0.01", "vp", "blind"]
    scenario = vp.Scenario(**SITE | fields | {"schemes": schemes, "trials": 70, "blocks": 3})
    whole = vp.simulate(scenario, workers=1)
    assert (whole.ser[:2] < 0.1).all()
    vp.simulate(scenario.replace(trials=5), workers=2, out=tmp_path)
    assert vp.simulate(scenario, workers=2, out=tmp_path, resume=True).equals(whole)
    assert vp.simulate(scenario.replace(schemes="vp")).ser.item() == whole.ser[1].item()


def test_a_surface_that_reflects_nothing_leaves_the_direct_draws_as_they_are():
    scenario = vp.Scenario(schemes=["zf", "vp"], power_db=15, trials=500)
    faint = vp.simulate(scenario.replace(surface="passive:elements=2,outgoing_loss_db=140"))
    assert faint.ser.values == pytest.approx(vp.simulate(scenario).ser.values, rel=1e-4)


class Wrapper:
    def __getattr__(self, name):
        return getattr(vp.PassiveSurface(64), name)


@pytest.mark.parametrize(
    ("surface", "message"),
    [(Wrapper(), "times the power that is sent"), ("passive:elements=2,direct=false", "no part")],
)
def test_losses_that_cannot_be_meant_get_a_warning(surface, message):
    fields = {"path_loss_db": 40, "power_dbm": 30, "noise_dbm": -60, "schemes": "zf", "trials": 2}
    assert message in vp.simulate(vp.Scenario(**fields, surface=surface)).attrs["warnings"]


def test_a_resume_knows_a_design_of_ones_own(tmp_path):
    fields = {"schemes": "zf", "power_db": 10, "trials": 10}
    vp.simulate(vp.Scenario(**fields, surface=vp.PassiveSurface(4, design=Aligned())), out=tmp_path)
    same = vp.Scenario(**fields, surface=vp.PassiveSurface(4, design=Aligned()))
    assert "design=aligned" in vp.simulate(same, out=tmp_path, resume=True).scenario
    other = same.replace(surface=vp.PassiveSurface(4, design=Aligned(1.0)))
    with pytest.raises(vp.InputError, match=r"design was aligned\(extra=0\)"):
        vp.simulate(other, out=tmp_path, resume=True)


def test_the_report_shows_the_panel_and_sizes_with_it(tmp_path):
    results = vp.size(vp.Scenario(**SITE | {"blocks": 3}), energy_outage=0.3)
    plain = vp.size(vp.Scenario(**SITE | {"blocks": 3, "surface": None}), energy_outage=0.3)
    assert results.required_power_db.item() < plain.required_power_db.item()
    figure = vp.plot_floor(results)
    assert "reflecting surface" in [x.get_text() for x in figure.legends[0].get_texts()]
    ends = [[0, y * WAVELENGTH * 1.75] for y in (-1, 1)]
    assert any(
        np.shape(x := line.get_xydata()) == (2, 2) and np.allclose(x, ends)
        for line in figure.axes[0].lines
    )
    vp.write_report(results, tmp_path)
    assert "64 reflecting elements at (0, 0, 0.5) m" in (tmp_path / "report.html").read_text(
        "utf-8"
    )


class Wrong:
    name = "wrong"

    def phases(self, direct, incoming, outgoing):
        return np.zeros(incoming.shape[1])


PANEL = "passive:elements=8,position_m=[0,0,0.5]"
UNPLACED = dict.fromkeys(["positions_m", "access_points", "walls", "channel", "frequency_hz"])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"surface": PANEL + ",outgoing_loss_db=3"}, "both outgoing_loss_db and position_m"),
        ({"surface": PANEL + ",azimuth_deg=200"}, "azimuth_deg .* faces away"),
        ({"surface": PANEL + ",rows=3"}, "do not fill 3 rows"),
        ({"surface": "passive:elements=4097"}, "elements of the surface is 4097"),
        ({"surface": "passive:elements=4096", "antennas": 600} | UNPLACED, "elements .* at most"),
        ({"surface": "passive:elements=8"}, "line of sight.* position_m"),
        ({"surface": "passive:elements=8,rows=2"}, "rows without position_m"),
        ({"surface": "passive:elements=8,outgoing_loss_db=[1,2]"} | UNPLACED, "outgoing_loss_db"),
        ({"surface": "passive:elements=1,position_m=[1.5,0.21,-0.4]"}, "position_m .* device 2"),
        ({"surface": "passive:elements=1,position_m=[1,0],direct=false"}, "device 1 is behind"),
        ({"surface": PANEL + ",design=best"}, "design is 'best'"),
        ({"surface": vp.PassiveSurface(8, design=Wrong())} | UNPLACED, "design 'wrong' .* shape"),
        ({"surface": PANEL} | UNPLACED, "devices have no places"),
        ({"subcarriers": 4}, "surface cannot stand beside subcarriers"),
        ({"coherent": False}, "surface cannot stand beside coherent"),
        (UNPLACED | {"channel": np.ones((3, 2)), "channel_memory": 1}, "beside a recording"),
        ({"estimator": "importance"}, "does not cover a surface"),
    ],
)
def test_what_cannot_be_right_is_refused(fields, message):
    with pytest.raises(vp.InputError, match=message):
        vp.simulate(vp.Scenario(**SITE | fields))
