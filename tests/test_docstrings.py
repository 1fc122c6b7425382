"""Every public docstring gives its arguments, its equation, its source and an example.

docs/architecture.md describes the form. The examples themselves run as doctests.
"""

import doctest
import enum
import inspect
import re
from pathlib import Path

import pytest
from reference_pages import members, public

import vpswipt as vp

COMPUTE_NOTHING = {
    *("InputError", "ResultWarning", "RunInterrupted"),
    *("Arrival", "ClosestPoint", "Context", "LinearBeams", "Status", "Transmission"),
    *("LeastPower", "Scenario", "Scheme", "sweep"),
    *("plot", "plot_constellation", "plot_floor", "plot_tradeoff"),
    *("export", "load_channels", "load_results", "reproduce", "write_report"),
}
BIBLIOGRAPHY = Path(__file__).parents[1] / "docs" / "bibliography.md"
SOURCES = re.findall(r"^### (.*)", BIBLIOGRAPHY.read_text(encoding="utf-8"), re.M)
UNITS = {
    r"(power|noise)$": "watts",
    r"_db$": "dB",
    r"_dbm$": "dBm",
    r"_hz$": "hertz",
    r"_m$": "metres",
    r"(_ohm|resistance)$": "ohms",
    r"voltage$": "volts",
    r"current$": "amperes",
}


def docstring(value):
    """A method or a property may inherit its docstring. A class must have its own."""
    return (inspect.getdoc(value) or "") if value.__doc__ or not inspect.isclass(value) else ""


def sections(doc):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", doc, flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(section):
    """The type of each `name : type` that has a description under it."""
    found = re.findall(r"^(\S.*?) : (.+)\n +\S", section, re.M)
    return {name.lstrip("*"): kind for names, kind in found for name in names.split(", ")}


def arguments(value):
    """The annotation of each argument, or of each field or member of a class."""
    if value is vp.Scenario or value is vp.Scheme:  # One has a generated table, the other no call.
        return {}
    if inspect.isclass(value) and issubclass(value, enum.Enum):
        return dict.fromkeys(value.__members__, "")
    if inspect.isclass(value) and not inspect.isfunction(value.__init__):
        return {}
    parameters = inspect.signature(value).parameters
    return {name: p.annotation for name, p in parameters.items() if name != "self"}


def lacks_shape(annotation, kind):
    return re.search(r"Array|ndarray", str(annotation)) and "(" not in kind


def faults(value, needs_equation):
    """All that a docstring lacks."""
    part = sections(docstring(value))
    given, wanted = entries(part.get("Parameters", "")), arguments(value)
    if inspect.isclass(value) and not given:
        given = entries(part.get("Attributes", ""))
    elif not any(p.kind is p.VAR_KEYWORD for p in inspect.signature(value).parameters.values()):
        yield from (f"{name} is no argument" for name in given if name not in wanted)
    for name, annotation in wanted.items():
        if name not in given:
            yield f"no entry for {name}"
            continue
        if lacks_shape(annotation, given[name]):
            yield f"no shape for {name}"
        for ending, unit in UNITS.items():
            if re.search(ending, name) and annotation is not str and unit not in given[name]:
                yield f"no unit for {name}"
    if not inspect.isclass(value) and (result := inspect.signature(value).return_annotation):
        if not (returns := re.match(r"(\S.*)\n +\S", part.get("Returns", ""))):
            yield "no Returns"
        elif lacks_shape(result, returns[1]):
            yield "no shape for the result"

    examples = doctest.DocTestParser().get_examples(part.get("Examples", ""))
    code = "".join(example.source for example in examples)
    if not any(x.want for x in examples) or any(x.options.get(doctest.SKIP) for x in examples):
        yield "no example that runs and shows a result"
    for alias, module in ("vp", "vpswipt"), ("np", "numpy"):
        used = alias == "vp" or re.search(rf"\b{alias}\.", code)
        if examples and used and f"import {module} as {alias}\n" not in code:
            yield f"the example does not import {module} as {alias}"

    cited = re.findall(r"\[([A-Z][^\]]*)\]", part.get("References", ""))
    yield from (f"[{key}] is not in the bibliography" for key in cited if key not in SOURCES)
    if needs_equation and not re.search(r"^\.\. math::\s+\S", part.get("Notes", ""), re.M):
        yield "no equation"
    if needs_equation and not cited:
        yield "no source"


def cases():
    """Each name, and each method once. A method has its equation and source from its class."""
    seen = set()
    for _, name, value in public():
        yield pytest.param(value, name not in COMPUTE_NOTHING, id=name)
        for key in members(value) if inspect.isclass(value) else ():
            if (member := getattr(value, key)) not in seen:
                seen.add(member)
                yield pytest.param(member, False, id=f"{name}.{key}")


@pytest.mark.parametrize(("value", "needs_equation"), list(cases()))
def test_a_public_docstring_is_whole(value, needs_equation):
    assert docstring(value)
    if callable(value):  # For a property, a line is enough.
        assert not (found := list(faults(value, needs_equation))), "; ".join(found)


def test_an_override_inherits_its_docstring_and_a_class_does_not():
    assert vp.PowerSplit.shares.__doc__ is None
    assert docstring(vp.PowerSplit.shares).startswith("What the detector and the harvester get.")
    assert not docstring(type("Bare", (vp.VP,), {}))


def test_only_public_names_are_excused():
    assert set(vp.__all__) >= COMPUTE_NOTHING


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("threads : ", "thread : ", "no entry for threads"),
        ("threads : ", "thread : ", "thread is no argument"),
        ("H : (..., K, M) complex", "H : array", "no shape for H"),
        ("power : float, watts", "power : float", "no unit for power"),
        ("Returns", "Gives", "no Returns"),
        (".. math::", "", "no equation"),
        ("References", "Sources", "no source"),
        ("[Hochwald 2005]", "[Nobody 1999]", "[Nobody 1999] is not in the bibliography"),
        (">>> ", "", "no example that runs and shows a result"),
        (", 6)\n", ", 6)  # doctest: +SKIP\n", "no example that runs and shows a result"),
        (">>> import vpswipt as vp", "", "the example does not import vpswipt as vp"),
    ],
)
def test_each_gap_is_noticed(monkeypatch, old, new, fault):
    monkeypatch.setattr(vp.precode, "__doc__", vp.precode.__doc__.replace(old, new))
    assert fault in faults(vp.precode, needs_equation=True)
