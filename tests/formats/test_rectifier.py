import warnings

import numpy as np
import pytest

from vpswipt.errors import ResultWarning
from vpswipt.formats.rectifier import read_rectifier

pytestmark = pytest.mark.filterwarnings("error::vpswipt.errors.ResultWarning")


def check(curve):
    """-10, 0 and 10 dBm at 20, 50.5 and 40 per cent."""
    np.testing.assert_allclose(curve.input_power, [1e-4, 1e-3, 1e-2], rtol=1e-12)
    np.testing.assert_allclose(curve.output_power, [2e-5, 5.05e-4, 4e-3], rtol=1e-12)


def test_every_sample(data):
    dbm, percent = np.loadtxt(data / "rectifiers/clean.csv", delimiter=",", skiprows=1).T
    paths = list((data / "rectifiers").iterdir())
    assert len(paths) >= 5
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            curve = read_rectifier(path, 915 if "two" in path.name else None)
        np.testing.assert_allclose(curve.input_power, 10 ** (dbm / 10 - 3))
        np.testing.assert_allclose(curve.output_power, curve.input_power * percent / 100)


@pytest.mark.parametrize(
    "text",
    [
        "input_dbm,efficiency_percent\n10,40\n-10,20\n0,50.5\n0,50.5",
        "Rectenna B, 2 stages\n\nPCE (%);RF POWER [DBM]\n20;−10\n50,5;0\n40;10",
        "Pin (dBW),eta_fraction\n-40,0.2\n-30,0.505\n-20,0.4",
        "Pin (mW),Pout (µW)\n0.1,20\n1,505\n10,4000",
        "P_RF/uW\tP_DC/W\n100\t2e-5\n1000\t5.05e-4\n10000\t4e-3",
        'inputMw,outputUw\n0.1,20.0\n1,505.0\n10,"4,000"',
        "Input power,Efficiency\n(dBm),(%)\n-10,20\n0,50.5\n10,40",
        "Input,Efficiency\n-10 dBm,20%\n0 dBm,50.5%\n10 dBm,40%",
        "-10 dBm  20 %\n1 mW  50.5 %\n10 dBm  40 %",
        "# Pin (dBm) eff (%)\n-10 20\n0 50.5\n10 40",
        "Input power (dBm)   Efficiency (%)\n-10   20\n0   50.5\n10   40",
        "Input power (mW) Output power [uW]\n0.1 20\n1 505\n10 4000",
        "Pin (dBmW),Pout at 1e9 Hz (uW)\n-10,20\n0,505\n10,4000",
        "dBm,%\n-10,20\n0,50.5\n10,40",
        "power_dbm,Vout (V),eff,eff_std\n-10,0.1,20,1\n0,0.9,50.5,1\n10,2.5,40,2",
        "Pin (dBm),Pin (mW),Load power (mW)\n-10,0.1,0.02\n0,1,0.505\n10,10,4",
        "load,2200\nEingangsleistung (dBm),Wirkungsgrad (%)\n-10,20\n0,50.5\n10,40",
    ],
)
def test_forms_of_one_curve(write, text):
    check(read_rectifier(write(text)))


@pytest.mark.parametrize(
    ("text", "assumption"),
    [
        ("-10,20\n0,50.5\n10,40", "dBm and per cent"),
        ("Rectenna\n-10;20\n0;50,5\n10;40", "dBm and per cent"),
        ("pin_dbm,efficiency\n-10,0.2\n0,0.505\n10,0.4", "as a fraction"),
        ("Rectenna at 915 MHz, 2.2 kOhm\n-10,20\n0,50.5\n10,40", "dBm and per cent"),
        ("Pin,eff\n-10,20\n0,50.5\n10,40", "taken as dBm"),
        ("id,pin_dbm,eff\n1,-10,20\n2,0,50.5\n3,10,40\nTotal,0,110.5", "from line 5 on"),
        ("pin_dbm,eff\n-20,\n-10,20\n0,50.5\n10,40", "first line 2"),
    ],
)
def test_assumptions_are_reported(write, text, assumption):
    with pytest.warns(ResultWarning, match=assumption):
        check(read_rectifier(write(text)))


ROWS = "freq_mhz,load_ohm,pin_dbm,eff\n" + "".join(
    f"{f},{r},{p},{e if (f, r) == (915, 2200) else 5}\n"
    for f in (868, 915)
    for r in (1000, 2200)
    for p, e in [(-10, 20), (0, 50.5), (10, 40)]
)
SIDE_BY_SIDE = "Pin (dBm),eff 868 MHz (%),eff 915 MHz (%)\n-10,5,20\n0,5,50.5\n10,5,40"


@pytest.mark.parametrize(
    ("text", "sweep"),
    [
        (ROWS, (915, 2200)),
        (ROWS, ("0.915 GHz", "load_ohm=2200")),
        (SIDE_BY_SIDE, 915),
        ("case,pin_dbm,eff\nA,-10,5\nA,0,5\nmax,-10,20\nmax,0,50.5\nmax,10,40", "max"),
        (SIDE_BY_SIDE, "eff 915 MHz (%)"),
        ("diode,pin_dbm,eff\nA,-10,5\nA,0,5\nB,-10,20\nB,0,50.5\nB,10,40", "b"),
    ],
)
def test_a_sweep_must_be_picked(write, refusal, text, sweep):
    assert "pick one, such as sweep=" in refusal(read_rectifier, write(text))
    assert "matches 0" in refusal(read_rectifier, write(text), 2400)
    check(read_rectifier(write(text), sweep))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Pin,eff\n1,20\n2,30", "'Pin' has no known unit"),
        ("Pin (kW),eff\n-1,20\n2,30", "no known unit"),
        ("Pin (mW),Pout (æW)\n1,20\n2,30", "no known unit"),
        ("Incident power (uW/cm2),eff\n1,20\n2,30", "not in a plain unit"),
        ("Pin (dBµW),eff\n1,20\n2,30", "no known unit"),
        ("Pin (dB re 1 mW),eff\n1,20\n2,30", "not in a plain unit"),
        ("Pin (dBm),Pout (10^-6 W)\n1,20\n2,30", "line 1: 'Pout (10^-6 W)'"),
        ("Pin (mW),eff\n-10,20\n2,30", "line 2: -10 mW is no power"),
        ("Pin (dBm),Vout (V)\n1,2\n2,3", "no column of efficiency or output"),
        ("pin_dbm,eff\n1,20\n2,30\n1,23", "lines 2 and 4"),
        ("pin_dbm,eff\n1,20\n2,-3", "line 3"),
        ("pin_dbm,eff\nn/a,20\n2,30\n3,40", "line 2: 'n/a' is not a number"),
        ("pin_dbm,eff\n1,20", "two points"),
        ("pin_dbm,eff\n-10,0,20,5\n0,0,50,5", "decimal commas"),
        ("-10,0,20,5\n0,0,50,5", "no header"),
    ],
)
def test_what_is_unclear_is_refused(write, refusal, text, cause):
    assert cause in refusal(read_rectifier, write(text))


@pytest.mark.parametrize("between", ["", "# 2450 MHz", "pin_dbm,eff"])
def test_sweeps_one_below_another_get_a_warning(write, between):
    above = f"pin_dbm,eff\n-20,10\n-10,20\n0,50\n{between}\n"
    with pytest.warns(ResultWarning, match="starts again at line 6"):
        read_rectifier(write(above + "-15,5\n-5,9\n5,20"))
    assert len(read_rectifier(write(above + "5,55\n10,50\n15,20")).input_power) == 6


@pytest.mark.parametrize(
    ("header", "noise", "clear", "rest"),
    [
        ("eff", -0.9, -1.1, "0,50"),
        ("eta_fraction", -0.009, -0.011, "0,0.5"),
        ("pout_uw", -0.9, -1.1, "0,500"),
        ("Vout (V) at 2 kOhm", -0.04, -0.05, "0,1"),
    ],
)
def test_noise_below_zero_is_zero_up_to_a_fiftieth_of_the_peak(
    write, refusal, header, noise, clear, rest
):
    with pytest.warns(ResultWarning, match="line 2: the efficiency is -0.[89] %.* taken as 0"):
        curve = read_rectifier(write(f"pin_dbm,{header}\n-10,{noise}\n{rest}"))
    assert curve.output_power == pytest.approx([0, 5e-4], abs=1e-18)
    assert "line 2" in refusal(read_rectifier, write(f"pin_dbm,{header}\n-10,{clear}\n{rest}"))


def test_repeats_give_their_mean_and_their_spread(write):
    rows = "-10,1,19.5\n0,2,52\n10,3,40\n0,2,48\n-10,1,20.5\n0,2,51.5\n10,3,40"
    with pytest.warns(ResultWarning, match=r"2 of 3 inputs .* up to 7.9 % .*lines 3 and 5"):
        check(read_rectifier(write("pin_dbm,step,eff\n" + rows)))


def test_repeats_in_the_noise_may_differ_by_any_factor(write):
    with pytest.warns(ResultWarning, match="up to 100 %"):
        curve = read_rectifier(write("pin_dbm,eff\n-30,0.1\n-30,0.3\n0,50"))
    assert curve.output_power == pytest.approx([2e-9, 5e-4])


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_headings_of_several_lines(write, mark, end):
    text = '"Pin\n(dBm)"|"Efficiency\n\nof the ""new"" one\n(%)"\n-10|20\n0|50.5\n10|40\n'
    check(read_rectifier(write(text.replace("|", mark).replace("\n", end))))


def test_a_title_of_several_lines_beside_other_cells(write):
    text = 'Bench;"two\nlines";x\n-10;20\n0;50.5\n10;40\n'
    with pytest.warns(ResultWarning, match="there is no header"):
        check(read_rectifier(write(text)))


@pytest.mark.parametrize("notes", [('"', '"', "c"), ('"a', "b", 'c"'), ('5" dish', "b", '6" dish')])
def test_a_stray_quote_swallows_no_row(write, notes):
    text = "input_dbm,efficiency_percent,note\n-10,20,{}\n0,50.5,{}\n10,40,{}\n"
    check(read_rectifier(write(text.format(*notes))))


@pytest.mark.parametrize(
    "header",
    [
        '"Pin (dBm)\nused by: Eff (%)","Eff (%)\nswept over: Pin (dBm)"',
        '"Pin\ndBm, for Eff","Eff\n%, against Pin"',
        '"RF\npower (dBm)","RF\nefficiency (%)"',
    ],
)
def test_the_later_lines_of_a_heading_may_name_another_column(write, header):
    check(read_rectifier(write(f"{header}\n-10,20\n0,50.5\n10,40\n")))


@pytest.mark.parametrize("name", ["multiline-headings.csv", "headings-name-each-other.csv"])
def test_the_sample_with_headings_of_several_lines(data, name):
    with pytest.warns(ResultWarning, match="taken as (dBm|a fraction)"):
        curve = read_rectifier(data / "faults" / name)
    assert (curve.output_power / curve.input_power).max() == pytest.approx(0.6874, rel=1e-12)


def test_an_output_under_a_neutral_name_may_start_below_zero(write):
    path = write("level_dbm,efficiency,power_uw\n-20,-0.1,-0.01\n-10,20,20\n0,50.5,505\n")
    with pytest.warns(ResultWarning, match="line 2: the efficiency is -0.1 %, and was taken as 0"):
        np.testing.assert_allclose(read_rectifier(path).output_power, [0, 20e-6, 505e-6])


def test_the_sample_of_three_columns_below_zero(data):
    with pytest.warns(ResultWarning, match="taken as 0"):
        curve = read_rectifier(data / "faults/three-columns-below-zero.csv")
    dbm, percent = np.loadtxt(data / "rectifiers/clean.csv", delimiter=",", skiprows=1).T
    watts = 10 ** (np.append(-22, dbm) / 10 - 3)
    np.testing.assert_allclose(curve.input_power, watts, rtol=1e-12)
    np.testing.assert_allclose(curve.output_power, watts * np.append(0, percent) / 100, rtol=1e-12)
