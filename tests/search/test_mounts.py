"""The choice of mounts: against sizing every subset, on any workers, resumed, and in reports."""

import csv
import html
import itertools
import math

import numpy as np
import pytest
from counted_scheme import CALLS, Counted
from scipy.io import loadmat

import vpswipt as vp
from vpswipt.formats.devices import read_access_points
from vpswipt.report.exports import assembly
from vpswipt.report.exports.folder import write_tables
from vpswipt.report.findings.conclusion import conclude
from vpswipt.search.mounts import subsets
from vpswipt.simulation.results.view import View

CEILING = {"columns": 2, "tilt_deg": 90, "gain_dbi": 6}
NAMES = ["01", "1e3", "<b> mid", "east"]
MOUNTS = [
    {"name": name, "position_m": [x, 0, 3], **CEILING}
    for name, x in zip(NAMES, (0, 2, 6, 12), strict=True)
]
AISLE = {
    "access_points": MOUNTS,
    "positions_m": [[0, 0, 1], [12, 0, 1]],
    "energy_users": 2,
    "frequency_hz": 915e6,
    "channel": "rician:k_factor_db=10",
    "energy_need_dbm": -30,
    "schemes": "energy-beam:aim=weakest",
    "block_length": 4,
    "trials": 300,
}
"""Two mounts hang right above the two tags, and one half way between them."""
LIMIT = {"energy_outage": 0.2}
CAPPED = LIMIT | {"radiated_power": 0.01}
USERS = AISLE | {"energy_users": 0, "energy_need_dbm": None, "schemes": "zf", "noise_dbm": -70}


def names(point):
    return point.access_point.values[point.chosen.values.ravel()].tolist()


def only(scenario, chosen):
    rows = [row for row in scenario["access_points"] if row["name"] in chosen]
    return scenario | {"access_points": rows}


def random_site(seed):
    rng = np.random.default_rng(seed)
    mounts = [
        {"name": f"m{k}", "position_m": [*rng.uniform(0, [14, 9]), 3], **CEILING} for k in range(5)
    ]
    places = [[*rng.uniform(0, [14, 9]), 1] for _ in range(4)]
    return AISLE | {"access_points": mounts, "positions_m": places, "energy_users": 4}


SITES = {
    "walls": ({"walls": [{"from_m": [7, -1], "to_m": [7, 10], "loss_db": 8}]}, LIMIT),
    "shadowing": ({"shadowing_db": 4, "trials": 1000}, {"site_outage": 0.2}),
    "not coherent": ({"coherent": False}, LIMIT),
    "users": ({x: USERS[x] for x in USERS if USERS[x] is not AISLE.get(x)}, {"ser": 0.05}),
}


@pytest.mark.filterwarnings("ignore:.*no device's best")
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(SITES)))
def test_the_choice_is_within_three_tenths_of_a_decibel_of_the_best_subset(seed, kind):
    fields, limits = SITES[kind]
    site = random_site(seed) | fields
    if kind == "users":
        site |= {"positions_m": site["positions_m"][:2], "energy_need_dbm": None}
    answer = vp.choose_mounts(site, counts=2, shortlist=4, **limits)
    each = {
        pair: vp.size(only(site, pair), **limits).required_power_db_high.item()
        for pair in itertools.combinations(answer.access_point.values.tolist(), 2)
    }
    assert (
        answer.subsets_sized.item() == 4 and np.median(list(each.values())) > min(each.values()) + 1
    )
    assert each[tuple(names(answer))] <= min(each.values()) + 0.3 + 1e-9
    assert answer.required_power_db_high.item() <= min(each.values()) + 0.3 + 1e-9


@pytest.mark.parametrize(
    ("fields", "best"),
    [
        ({"energy_need_dbm": [-50, -30]}, "east"),
        ({"extra_loss_db": [20, 0]}, "01"),
        (
            {
                "walls": [{"from_m": [5, 2], "to_m": [7, 2], "loss_db": 10}],
                "positions_m": [[6, 4, 1], [6, 5, 1]],
            },
            "1e3",
        ),
        (USERS | {"positions_m": [[11, 0, 1]]}, "east"),
        ({"positions_m": None, "users": 0, "placement": "disc:inner_m=0.1,outer_m=2"}, "01"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*site_outage")
def test_the_cheap_figure_alone_follows_needs_losses_walls_users_and_placements(fields, best):
    isotropic = [row | {"gain_dbi": None} for row in MOUNTS]
    site = AISLE | fields | {"access_points": isotropic}
    limits = LIMIT if site["energy_users"] else {"ser": 0.05}
    assert names(vp.choose_mounts(site, counts=1, shortlist=1, **limits)) == [best]


def test_energy_that_is_not_aimed_gets_a_longer_shortlist_or_a_warning():
    site = random_site(0) | {"schemes": ["energy-beam", "energy-beam:aim=weakest"], "trials": 100}
    assert vp.choose_mounts(site, counts=2, **LIMIT).subsets_sized.values.tolist() == [[10], [8]]
    with pytest.warns(vp.ResultWarning, match="rank mounts poorly for energy-beam, under"):
        assert "poorly" in vp.choose_mounts(site, counts=2, shortlist=1, **LIMIT).warnings


def test_a_surface_is_named_as_what_the_ranking_leaves_out():
    panel = "passive:elements=4,position_m=[6,2,1],azimuth_deg=-90,design=random"
    with pytest.warns(vp.ResultWarning, match="since they leave out the surface") as caught:
        vp.choose_mounts(AISLE | {"surface": panel, "trials": 40}, counts=1, shortlist=1, **LIMIT)
    assert not any("aim the energy" in str(x.message) for x in caught)


def test_a_cap_on_each_antenna_brings_in_a_mount_with_more_of_them():
    """Two antennas at 1 m need 4/9 of the power of eight at 3 m, but each sends 16/9 as much."""
    rows = [{"name": f"small {k}", "position_m": [k / 99, 0, 2], "columns": 2} for k in range(3)]
    rows.append({"name": "large", "position_m": [0, 0, 4], "columns": 8})
    site = AISLE | {"access_points": rows, "positions_m": [[0, 0, 1]], "energy_users": 1}
    site |= {"channel": "rician:k_factor_db=30"}
    friis = 1e-6 * (4 * math.pi * 915e6 / 299_792_458) ** 2
    answer = vp.choose_mounts(site, counts=1, shortlist=2, peak_antenna_power=friis / 5, **LIMIT)
    assert names(answer) == ["large"] and "No limit caps" not in conclude(answer).sentence


def test_a_cap_on_the_eirp_brings_in_a_mount_that_needs_more_power():
    """Eight antennas at 3 m need less power than two at 2 m, but 9/4 of their EIRP."""
    rows = [{"name": f"large {k}", "position_m": [k / 9, 0, 4], "columns": 8} for k in range(3)]
    rows.append({"name": "small", "position_m": [0, 0, 3], "columns": 2})
    site = AISLE | {"access_points": rows, "positions_m": [[0, 0, 1]], "energy_users": 1}
    site |= {"channel": "rician:k_factor_db=30"}
    assert names(vp.choose_mounts(site, counts=1, shortlist=2, **LIMIT))[0].startswith("large")
    friis = 1e-6 * (4 * math.pi * 2 * 915e6 / 299_792_458) ** 2
    assert names(vp.choose_mounts(site, counts=1, shortlist=2, eirp=1.5 * friis, **LIMIT)) == [
        "small"
    ]


def test_adding_and_swapping_undoes_a_greedy_start(monkeypatch):
    """The best single place on a line is its middle, which is in no best pair."""
    spots = np.arange(21)

    def farthest(some):
        return (abs(some[..., None] - spots).min(axis=1) ** 2).sum(axis=1)[:, None].astype(float)

    every = subsets.Ranker(farthest, range(21), 1).rank(3, 1)
    monkeypatch.setattr(subsets, "_MOST_WORK", 0)
    swapped = subsets.Ranker(farthest, range(21), 1).rank(3, 1)
    assert every == ([(3, 10, 17)], math.comb(21, 3), True) and swapped.best == every.best
    assert swapped.looked_at < 200 and not swapped.is_complete
    assert 10 not in subsets.Ranker(farthest, range(21), 1).rank(2, 1).best[0]


def test_the_most_candidates_need_not_be_able_to_run_together():
    """A limit on the EIRP takes at most 256 antennas."""
    rows = [{"position_m": [x, 0, 3], "columns": 4} for x in range(128)]
    site = AISLE | {"access_points": rows, "positions_m": [[x, 0, 1] for x in (5, 40, 80, 120)]}
    site |= {"energy_users": 4, "eirp_limit_dbm": 60, "trials": 50}
    answer = vp.choose_mounts(site, counts=4, shortlist=1, **LIMIT)
    assert names(answer) == ["5", "40", "80", "120"]
    assert f"The {math.comb(128, 4):,} subsets of 4 mounts are too many to rank" in answer.notes


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mounts")
    return folder, vp.choose_mounts(AISLE, 1, counts="1:1:3", shortlist=2, out=folder, **CAPPED)


def test_the_results_name_every_candidate_and_give_the_chosen_place(stored):
    folder, answer = stored
    assert answer.chosen.dims == ("scheme", "mounts", "access_point")
    assert answer.chosen.sum("access_point").values.tolist() == [[1, 2, 3]]
    assert answer.access_point.values.tolist() == NAMES
    assert [x["name"] for x in View(answer).fields["access_points"]] == NAMES
    assert (
        answer.required_power_db[0, 0].isnull()
        and "radiated power fails" in answer.reason[0, 0].item()
    )
    pair = View.of(answer.sel(scheme=AISLE["schemes"], mounts=2))
    assert [x.name for x in pair.site.antennas.each] == ["01", "east"]
    assert pair.site.antennas_m[:, 0].tolist() == [0, 0, 12, 12]
    assert vp.load_results(folder).identical(answer)


def test_any_workers_give_the_same_bits(stored, tmp_path):
    options = {"counts": [3, 1, 2], "shortlist": 2, **CAPPED}
    assert vp.choose_mounts(AISLE | {"require": CAPPED}, 3, counts="1 2 3", shortlist=2).equals(
        stored[1]
    )
    distributed = pytest.importorskip("distributed")
    cluster = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    cluster |= {"protocol": "tcp://", "processes": False, "local_directory": tmp_path}
    cluster["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **cluster) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        answer = vp.choose_mounts(AISLE, scheduler=client, **options | {"counts": 2})
    assert answer.required_power_db.item() == stored[1].required_power_db.sel(mounts=2).item()


def test_a_resumed_choice_is_that_of_a_fresh_one(tmp_path):
    def choose(stop=math.inf, site=USERS, **options):
        CALLS.update(trials=0, stop=stop)
        options = {"counts": 1, "shortlist": 3, "ser": 0.05} | options
        return vp.choose_mounts(site | {"schemes": Counted()}, 1, **options), CALLS["trials"]

    (whole, trials), kept = choose(), {"out": tmp_path, "resume": True}
    with pytest.raises(vp.RunInterrupted) as caught:
        choose(trials // 2, out=tmp_path)
    assert not caught.value.results.chosen.any()
    assert "unfinished" in conclude(caught.value.results).sentence
    resumed, rest = choose(**kept)
    assert resumed.identical(whole) and 0 < rest < 0.6 * trials
    # A subset that leaves the shortlist takes no part, and keeps its trials.
    assert choose(shortlist=1, **kept)[0].identical(choose(shortlist=1)[0])
    assert choose(**kept)[1] == 0
    more = {"counts": [1, 2], "ser": 0.03, "site": USERS | {"trials": 600}}
    assert choose(**more, **kept)[0].identical(choose(**more)[0])
    with pytest.raises(vp.InputError, match=r"mounts=1, which this search lacks"):
        choose(counts=2, **kept)
    with pytest.raises(vp.InputError, match=r"extra_loss_db was 0"):
        choose(**more | {"site": USERS | {"extra_loss_db": 3}}, **kept)


@pytest.mark.filterwarnings("ignore:The best .* edge of the grid")
def test_each_swept_point_and_tuned_value_has_its_own_ranking(tmp_path):
    answer = vp.choose_mounts(
        AISLE,
        counts=1,
        shortlist=1,
        sweep={"energy_need_dbm": [[-30, -80], [-80, -30]]},
        tune={"access_points.columns": [1, 2]},
        **LIMIT,
    )
    assert answer.chosen.dims == ("scheme", "mounts", "energy_need_dbm", "access_point")
    assert [names(answer.isel(energy_need_dbm=j)) for j in (0, 1)] == [["01"], ["east"]]
    write_tables(conclude(answer), tmp_path, False)
    (row,) = read_access_points(tmp_path / "chosen_mounts.csv").rows
    assert (row["name"], row["columns"]) == ("east", 2)
    assert (
        "energy_need_dbm = [-80,-30], use 1 of the 4 candidate mounts, “east”"
        in conclude(answer).sentence
    )


def test_subsets_that_cannot_run_are_left_out_with_a_reason():
    rows = [row | {"columns": 1} for row in MOUNTS] + [{"name": "on it", "position_m": [0, 0, 1]}]
    answer = vp.choose_mounts(
        USERS | {"access_points": rows}, counts=[1, 2, 5], shortlist=1, ser=0.05
    )
    one, _, five = answer.reason.values[0]
    assert "users is 2 but antennas is 1" in one and "too few candidates" in five
    assert answer.subsets_sized.values.tolist() == [[0, 1, 0]]
    assert names(answer.sel(mounts=2)) == ["01", "east"] and "left out: 'on it'" in answer.notes
    found = conclude(answer)
    assert "use 2 of the 5" in found.sentence and "users is 2 but antennas is 1" in found.remarks[1]


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"access_points": None}, {}, "no mounts to choose from"),
        ({"antennas": 8}, {}, "antennas is 8, but each choice"),
        ({"access_points": [{"position_m": [0, 0, 3]}] * 129}, {}, "give at most 128"),
        ({"path_loss_model": "none"}, {}, "no mount is nearer"),
        ({"channel": np.ones((2, 8)), "users": 0}, {}, "recorded channels"),
        (USERS | {"positions_m": [[x, 1, 1] for x in range(3)]}, {"counts": 1}, "antennas is 2"),
        ({}, {"counts": [1, 5]}, "more than the number of candidates, 4"),
        ({}, {"counts": 0}, r"counts \(--count\) is 0"),
        ({}, {"counts": 1.5}, r"counts \(--count\) is 1.5"),
        ({}, {"counts": True}, "counts"),
        ({}, {"counts": []}, "has 0 values"),
        ({}, {"counts": [2, 2]}, "has 2 twice"),
        ({}, {"shortlist": 0}, "shortlist is 0"),
        ({}, {"sweep": {"seed": range(100)}}, "3200 points to size"),
        ({}, {"sweep": {"antennas": [2, 4]}}, "antennas cannot be swept"),
        ({}, {"sweep": {"qam": [4, 5]}, "counts": 1}, "qam=5.*skip_impossible"),
    ],
)
def test_bad_input_is_refused(fields, options, message):
    limits = LIMIT if (AISLE | fields)["energy_users"] else {"ser": 0.05}
    with pytest.raises(vp.InputError, match=message):
        vp.choose_mounts(AISLE | fields, **options, **limits)


def test_the_conclusion_is_about_the_fewest_mounts_that_will_do(stored):
    answer = stored[1]
    found, power = conclude(answer), answer.required_power_db_high.sel(mounts=2).item()
    assert "use 2 of the 4 candidate mounts, “01” and “east”" in found.sentence
    assert (
        f"({power + 30:.1f} dBm" in found.sentence and "best of 2 tried, out of 6" in found.sentence
    )
    assert [row[0] for row in found.table.rows] == ["1", "2", "3"]
    assert found.devices[0].power_db == power and "mounts = 2" in found.devices[0].where
    assert (
        found.remarks[1].startswith("1 mount (2 of 4 tried): ")
        and "radiated power fails" in found.remarks[1]
    )
    assert "Fewer were not tried" in conclude(answer.sel(mounts=3)).sentence
    assert "no power was found with 1 of the 4" in conclude(answer.sel(mounts=[1])).sentence


def test_names_stay_text_in_every_export(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(assembly, "report_charts", lambda _: {})
    answer = stored[1]
    for kind in "csv", "mat", "html":
        vp.export(answer, kind, tmp_path / f"a.{kind}")
    with (tmp_path / "a.csv").open() as file:
        rows = list(csv.DictReader(file))
    pair = next(row for row in rows if row["mounts"] == "2")
    assert [pair[f"access_point_{k}"] for k in range(4)] == NAMES
    assert [pair[f"chosen_{k}"] for k in range(4)] == ["True", "False", "False", "True"]
    mat = loadmat(tmp_path / "a.mat")
    assert [x.item() for x in mat["access_point"].ravel()] == NAMES
    assert np.array_equal(mat["chosen"], answer.chosen)
    page = (tmp_path / "a.html").read_text("utf-8")
    assert html.escape("<b> mid") in page and "<b> mid" not in page


def test_the_command_writes_mounts_that_size_gives_the_same_power_for(cli, tmp_path):
    table, out = tmp_path / "candidates.csv", tmp_path / "out"
    rows = [f"{x['name']},{x['position_m'][0]},0,3,2,90,6" for x in MOUNTS]
    table.write_text("\n".join(["name,x_m,y_m,z_m,columns,tilt_deg,gain_dbi", *rows]))
    file = tmp_path / "aisle.toml"
    lines = [f"{key} = {x!r}" for key, x in AISLE.items() if key != "access_points"]
    file.write_text("\n".join([*lines, "access_points_file = 'candidates.csv'"]))
    flags = ["--count", "2", "--shortlist", "2", "--energy-outage", "0.2", "--no-figures", "--out"]
    code, text, _ = cli("mounts", str(file), *flags, str(out))
    text = " ".join(text.split())
    assert code == 0 and "“01” and “east”" in text and "chosen_mounts.csv" in text
    assert "No limit caps the power" in text
    chosen = vp.Scenario.from_file(file, access_points_file=out / "chosen_mounts.csv")
    again = vp.size(chosen, **LIMIT)
    assert [x["name"] for x in View(again).fields["access_points"]] == ["01", "east"]
    assert again.required_power_db_high.item() == vp.load_results(out).required_power_db_high.item()
