from vpswipt.report.findings.conclusion import conclude
from vpswipt.report.pages import terminal


def printed(results):
    lines = terminal.in_full(conclude(results), [])
    assert all(len(line) <= 80 and "…" not in line for line in lines)
    return [" ".join(line.split()) for line in lines]


def test_rows_show_values_limits_and_gaps(results):
    lines = printed(results)
    assert "0 3.33e-01 ±10% 1.67e-01 6.67e-01 1.667 -68.45 dB" in lines
    assert "10 - - - - -" in lines
    assert "30 <3.0e-03 <9.2e-05 3.33e-04 2.000 -35.44 dB" in lines
    assert any(line.startswith("< unresolved") for line in lines)
    assert not any("inexact" in line or "stopped" in line for line in lines)


def test_dbm_gives_watts_with_a_prefix(make_results):
    lines = printed(make_results(["zf"], [0.0, 20.0], "dBm"))
    assert lines[1].startswith("dBm SER")
    assert lines[3].startswith("30 ") and lines[3].endswith(" 142.9 nW")
    assert lines[4].startswith("50 ") and lines[4].endswith(" 14.29 µW")
    assert not any("unresolved" in line for line in lines)


def test_the_fullest_row_is_cut_in_two_and_loses_nothing(make_results):
    made = make_results(["zf"], [12.25], precision=0.1)
    made["inexact"][:], made["trials"][:], made["stop_reason"][:] = 1200, 9_999_999, "interrupted"
    lines = printed(made)
    assert lines[1].endswith("harvested trials") and "dB stopped" in lines
    assert lines[3].startswith("12.25* ") and lines[3].endswith(" 9999999")
    assert "12.25* interrupted" in lines
    assert "* inexact: up to 1,200 vectors at a point may not be the optimum." in lines


def test_a_tradeoff_is_one_table(tradeoff):
    lines = printed(tradeoff)
    assert lines[:2] == ["At 20 dB", "scheme SER rate harvested"]
    assert "vp-pareto:theta=0.5 6.67e-04 ±10% 1.999 -41.46 dB" in lines


def test_names_are_not_markup(make_results):
    lines = printed(make_results(["[/bold] :smile: \x1b[31m"], [0.0]))
    assert lines[0] == "[/bold] :smile: [31m"
