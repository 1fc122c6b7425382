"""What each column of a rectifier's table holds, as far as its heading and the keys say."""

import re
from dataclasses import replace

from vpswipt.errors import InputError
from vpswipt.formats.rectifier.keys import RESULTS, Keys, with_roles, with_units
from vpswipt.formats.rectifier.quantities import OHMS, SHARES, VOLTS, WATTS, Column, Role
from vpswipt.formats.tables.rows import Table, too_wide
from vpswipt.formats.tables.splitting import BREAK, Row
from vpswipt.formats.tables.units import UNITS, split_unit, unit_in
from vpswipt.formats.tables.words import words

_WORDS = {
    "efficiency": "eff effic efficiency efficiencies pce eta η wirkungsgrad effizienz rendement "
    "efficacite eficiencia efficienza",
    "other": "freq frequency frequenz load voltage volt volts v mv vout vdc vin "
    "current ma ua iout idc reflected s loss gain temp temperature distance time",
    "output": "out output pout po dc pdc harvested rectified ausgang ausgangsleistung "
    "sortie salida",
    "input": "in input pin pi rf prf incident received rx prx pr available pav eingang "
    "eingangsleistung entree entrada",
    "power": "power p leistung puissance",
    "spread": "std stdev sd err error uncertainty sigma",
    "voltage": "voltage volt volts v vout vo vdc vl vload uout spannung ausgangsspannung tension",
    "not across the load": "vin oc voc open bias supply ripple threshold vth source",
    "load": "load rl rload last lastwiderstand charge carga",
}
_PLAIN_LOAD = {"r", "resistance", "resistor", "widerstand", "ohm", "ohms", "kohm", "k", "ω", "kω"}
_LOAD = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d{1,2})?)[\s_]*([kKM]?)\s*(?i:ohms?|Ω)(?![^\W_])")
_REMEDY = (
    "head the columns input_dbm and efficiency_percent, or input_mw and output_uw, or name them "
    "with input_column and efficiency_column, output_column or voltage_column"
)


def columns_of(table: Table, rows: list[Row], keys: Keys, doubts: list[str]) -> list[Column]:
    """Return the columns that hold anything. Among them are an input and a result, or powers."""
    line, widest = max(rows, key=lambda row: len(row[1]))
    if table.header and len(widest) > len(table.header):
        raise too_wide(line, len(widest), len(table.header))
    names = [name.strip() for name in table.header] or [""] * len(widest)
    columns, said = [], _own_words(table.headings) or names
    for index, (name, group) in enumerate(zip(names, _groups(table, names), strict=True)):
        column = Column(table, index, name, "", "", group)
        if first := next(filter(None, map(column.cell, rows)), ""):
            unit = unit_in(_LOAD.sub("", said[index])) or unit_in(split_unit(first)[1])
            role = _role(said[index], unit)
            if role == "power" and len(rows) > 1 and all(column.cell(x) == first for x in rows):
                role = ""  # a setting, such as the transmitter's power
            columns.append(replace(column, role=role, unit=unit))
    # A line that names no quantity and no unit is a title, if the numbers look like dBm.
    says_nothing = all(x.role in ("", "load") and x.unit not in WATTS + SHARES for x in columns)
    is_title = says_nothing and any(columns[0].cell(row).startswith(("-", "−")) for row in rows)
    if is_title:
        columns = [replace(x, role="", unit="") for x in columns]
    unsaid = bool(_lacking(columns))
    columns = with_roles(columns, keys)
    xs, ys = ([x for x in columns if x.name.lower() == name] for name in "xy")
    pairs, cause = list(zip(xs, ys, strict=False)), "X and Y name no quantity"
    if not pairs and len(columns) == 2 and (is_title or not table.header):
        pairs, cause = [(columns[0], columns[1])], "there is no header"
    paired = {x.index for pair in pairs for x in pair}
    if pairs and unsaid and all(x.index in paired for x in columns if x.named and x.role != "load"):
        assumed = _assumed(pairs, keys, cause, doubts)
        columns = [assumed.get(x.index, x) for x in columns]
    if lacking := _lacking(columns):
        if table.header:
            raise InputError(f"line {table.header_line} names no column of {lacking}; {_REMEDY}")
        raise InputError(f"line {line} has {len(columns)} cells, and there is no header; {_REMEDY}")
    return with_units(columns, keys)


def load_in(name: str) -> float | None:
    """Return the ohms that a heading gives.

    >>> load_in("Vout (V) across 4.7 kΩ"), load_in("vout_v_330ohm"), load_in("Vout (V)")
    (4700.0, 330.0, None)
    """
    match = _LOAD.search(name)
    return match and float(match[1].replace(",", ".")) * UNITS[unit_in(f"{match[2]}Ω")].scale


def _own_words(headings: list[str]) -> list[str]:
    """Return the headings, less the names of other columns that their later lines refer to.

    >>> _own_words(["Pin (dBm)\\vused by: Eff", "Eff\\vagainst Pin (dBm)"])
    ['Pin (dBm) used by:', 'Eff against']
    """
    parts = [heading.strip().partition(BREAK) for heading in headings]
    firsts = {first.strip() for first, _, _ in parts}
    names = firsts | {re.split(r"\s*[(\[]", first)[0] for first in firsts}
    said = []
    for first, _, rest in parts:
        for name in sorted(names - {""}, key=len, reverse=True) if rest else ():
            rest = re.sub(rf"(?<=\S)(?: +|(?<=[:=])){re.escape(name)}(?!\w)", "", rest)
        said.append(" ".join([first, *rest.split(BREAK)]).strip())
    return said


def _role(name: str, unit: str) -> Role:
    name = re.sub(r"(?i)(?<=\s)in\s+(?=[^\W\d_]+$|%$)", "", name)  # as in "Power in mW"
    found = set(words(name)) | set(words(name.lower()))
    says = {kind for kind, known in _WORDS.items() if found & set(known.split())}
    if "spread" in says:
        return ""
    if "efficiency" in says or (unit in SHARES and "other" not in says):
        return "efficiency"
    if unit in VOLTS or ("voltage" in says and unit not in WATTS and unit not in SHARES):
        elsewhere = "not across the load" in says or ("input" in says and "output" not in says)
        return "" if elsewhere else "voltage"
    if unit in OHMS or ("load" in says and not unit and not says & {"power", "output"}):
        return "load" if "load" in says or found <= _PLAIN_LOAD else ""
    if "other" in says and (unit not in WATTS or "reflected" in found):
        return ""
    if "output" in says:
        return "output"
    if "input" in says:
        return "input"
    if "load" in found:
        return "output"
    return "power" if unit in WATTS or "power" in says else ""


def _groups(table: Table, names: list[str]) -> list[str]:
    """Return the label above each column, where the headings repeat under a row of labels."""
    filled = list(filter(None, names))
    if len(set(filled)) == len(filled):
        return [""] * len(names)
    rows = table.titles()
    labels = [cell.strip() for cell in rows[-1]] if rows else []
    repeated = next(name for name in filled if filled.count(name) > 1)
    starts = [index for index, name in enumerate(names) if name == repeated]
    groups, period = [""] * len(names), starts[1] - starts[0]
    for start in starts:
        spanning = list(filter(None, labels[start : start + period]))
        if table.delimiter == " " or len(spanning) != 1:
            return [""] * len(names)
        groups[start : start + period] = spanning * period
    return groups[: len(names)]


def _assumed(
    pairs: list[tuple[Column, Column]], keys: Keys, cause: str, doubts: list[str]
) -> dict[int, Column]:
    """Take pairs of columns as dBm and per cent, wherever the keys and the cells do not say."""
    role: Role = keys.result_role or ("voltage" if keys.has_load else "efficiency")
    role = next((x.role for pair in pairs for x in pair if x.role in RESULTS), role)
    found, guesses = [], {}
    for source, result in pairs:
        if result.role == "input" or source.role in RESULTS:
            source, result = result, source
        if not (source.unit or keys.input_unit):
            source, guesses["input in dBm"] = replace(source, unit="dBm"), True
        if role == "efficiency" and not (result.unit or keys.result_unit):
            result, guesses["per cent"] = replace(result, unit="%"), True
        found += [replace(source, role="input"), replace(result, role=role)]
    if guesses:
        doubts.append(
            f"{cause}, so the columns were taken as {' and '.join(guesses)}; "
            "input_unit and result_unit say what they are"
        )
    return {column.index: column for column in found}


def _lacking(columns: list[Column]) -> str:
    roles = [column.role for column in columns]
    spare = roles.count("power") - ("input" not in roles)
    if spare < 0:
        return "input power"
    return "" if spare or set(roles) & set(RESULTS) else "efficiency or output power"
