"""The frequency at which a curve was taken."""

import pytest

from vpswipt.formats.rectifier import Keys, read_rectifier

pytestmark = pytest.mark.filterwarnings("error::vpswipt.errors.ResultWarning")


@pytest.mark.parametrize(
    ("heading", "cell", "hertz"),
    [
        ("freq_mhz", "915", 915e6),
        ("f (GHz)", "2.5", 2.5e9),
        ("Frequency", "868 MHz", 868e6),
        ("frequency", "9.15e8", 915e6),
        ("frequency", "915", None),
        ("bandwidth_mhz", "20", None),
        ("serial", "915000000", None),
    ],
)
def test_in_a_column(write, heading, cell, hertz):
    path = write(f"{heading},input_dbm,efficiency_percent\n{cell},-10,20\n{cell},0,50\n")
    assert read_rectifier(path).frequency_hz == hertz


@pytest.mark.parametrize(
    ("title", "heading", "hertz"),
    [
        ("", "PCE (%)", None),
        ("", "PCE at 2.5 GHz (%)", 2.5e9),
        ("", "eff_915mhz_percent", 915e6),
        ("", "eff_2_4ghz_percent", None),
        ("# Rectifier 7 at 2,5 GHz", "PCE (%)", 2.5e9),
        ("Made for 915 MHz", "PCE at 868 MHz (%)", 868e6),
        ("For 902-928 MHz", "PCE (%)", None),
        ("At 2 450 MHz", "PCE (%)", None),
        ("For 868 MHz and 915 MHz", "PCE (%)", None),
        ("RBW 10 kHz", "PCE (%)", None),
    ],
)
def test_in_a_heading_or_a_title(write, title, heading, hertz):
    path = write(f"{title}\ninput_dbm,{heading}\n-10,20\n0,50\n")
    assert read_rectifier(path).frequency_hz == hertz


def test_of_the_chosen_sweep(write):
    path = write("input_dbm,PCE 868 MHz (%),PCE 915 MHz (%)\n-10,20,22\n0,50,55\n")
    curve = read_rectifier(path, 868)
    assert curve.frequency_hz == 868e6 and curve.description.endswith("taken at 868 MHz")
    rows = "".join(f"{f},{p},20\n" for f in (868, 915) for p in (-10, 0))
    path = write(f"At 915 MHz and nearby\nfreq,input_dbm,efficiency_percent\n{rows}")
    assert read_rectifier(path, 868).frequency_hz is None
    assert read_rectifier(path, "868 MHz").frequency_hz == 868e6


@pytest.mark.parametrize("name", ["rectifiers/two-frequencies", "faults/digitised-two-curves"])
@pytest.mark.parametrize("megahertz", [868, 915])
def test_the_samples(data, name, megahertz):
    keys = Keys(input_unit="dBm", result_unit="percent")
    assert read_rectifier(data / f"{name}.csv", megahertz, keys).frequency_hz == megahertz * 1e6


@pytest.mark.parametrize(
    ("asked", "nearest"), [(870, 868), (900, 915), ("0.8 GHz", 868), (2400, 2450)]
)
def test_a_sweep_that_is_missing_suggests_the_nearest(write, refusal, asked, nearest):
    rows = [f"{mhz},{dbm},{30 + dbm},2200" for mhz in (868, 2450, 915) for dbm in (-10, 0)]
    path = write("\n".join(["freq_mhz,input_dbm,efficiency_percent,load_ohm", *rows]))
    assert refusal(read_rectifier, path, asked).endswith(f"such as sweep={nearest}")
