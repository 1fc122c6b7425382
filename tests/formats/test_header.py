"""The header finder and the units, apart from any one kind of table."""

import pytest

from vpswipt.formats.devices import read_devices
from vpswipt.formats.rectifier import read_rectifier
from vpswipt.formats.tables.header import by_vocabulary
from vpswipt.formats.tables.units import of_kind
from vpswipt.formats.tables.vocabulary import POSITION, Quantity, Vocabulary


def test_another_kind_of_table_needs_only_its_vocabulary():
    vocabulary = Vocabulary([*POSITION, Quantity("tilt", "tilt", ["tilt_deg"], of_kind("angle"))])
    lines = ["Mounts, by x and y", "X;Y;Tilt;aisle", "[cm];[m];[degrees];", "150;2;90;3"]
    header = by_vocabulary(list(enumerate(lines, 1)), vocabulary, is_sheet=False)
    assert (header.line, header.units_line, header.delimiter) == (2, 3, ";")
    columns = vocabulary.columns(header.headings, header.line)
    assert {name: x.unit for name, x in columns.items()} == {"x": "cm", "y": "m", "tilt": "°"}


@pytest.mark.parametrize(
    ("unit", "watts"), [("W", 1), ("m W", 1e-3), ("Mikrowatt", 1e-6), ("nano watts", 1e-9)]
)
def test_a_power_is_spelt_alike_in_every_table(write, unit, watts):
    curve = read_rectifier(write(f"input ({unit}),efficiency (%)\n1,20\n2,30\n"))
    assert curve.input_power[0] == watts
    devices = read_devices(write(f"x_m,y_m,need ({unit})\n1,2,1\n"))
    assert 10 ** (devices.need_dbm[0] / 10 - 3) == pytest.approx(watts, rel=1e-12)
