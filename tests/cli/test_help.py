import re

import pytest
import typer.main

from vpswipt.cli import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=" ".join)
def test_help_shows_a_switch_without_a_value(cli, command):
    code, out, _ = cli(*command, "--help")
    assert code == 0 and re.search(r"--help +Show this", out)
    assert not re.search(r"<bool|BOOL|\[\[", out)


def test_help_shows_what_the_other_flags_take(cli):
    out = cli("run", "--help")[1]
    assert re.search(r"--overwrite +Replace", out) and re.search(r"--out +DIR", out)
    assert re.search(r"--no-normalize +Set", out) and re.search(r"--antennas +M ", out)
