"""The public interface is kept for good.

public.txt is today's list. After adding something, write it anew with
`python tests/test_public.py > tests/public.txt`.

The lists in released/ are never written anew, and all that they name must still work. At a release,
copy public.txt there. The list of 8ef6221 lacked the variables that only some runs have. So
variables-8ef6221.txt is what this file prints with that commit's `src` first on PYTHONPATH, given
the arguments `needs code cdf own_metric sweep tradeoff required_power`.
"""

import dataclasses
import functools
import inspect
import re
import sys
from inspect import Parameter
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer.main

import vpswipt as vp
from vpswipt.cli import app

RELEASED = Path(__file__).with_name("released")
SMALL = {"schemes": ["zf"], "trials": 10}


class Peak:
    name, unit, probability = "peak", "", True

    def __call__(self, arrival):
        return (abs(arrival.received) ** 2 > arrival.power).mean(axis=1)


def simulate(**fields):
    return vp.simulate(vp.Scenario(**SMALL | fields))


RUNS = {
    "results": simulate,
    "needs": lambda: simulate(energy_users=1, energy_need_dbm=30),
    "code": lambda: simulate(code="nr-ldpc:rate=0.5", block_length=32),
    "cdf": lambda: simulate(cdf=True),
    "own_metric": lambda: simulate(metrics=[Peak()]),
    "named_metrics": lambda: simulate(metrics=["radiated_power", "shannon_rate"]),
    "sweep": lambda: vp.sweep(SMALL, {"antennas": [2, 3], "channel.correlation": [0, 0.5]}),
    "tradeoff": lambda: vp.tradeoff(
        vp.Scenario(**SMALL), etas=[], thetas=[0.5], budgets=[], max_offsets=[]
    ),
    "required_power": lambda: vp.required_power(simulate(), rate=1),
    "best": lambda: vp.best(vp.sweep(SMALL, {"qam": [4]})),
    "size": lambda: vp.size(SMALL, tune={"qam": [4]}, rate=1),
    "choose_mounts": lambda: vp.choose_mounts(
        {
            "access_points": [{"position_m": [x, 0, 3]} for x in (0, 5)],
            "positions_m": [[1, 0, 1]],
            "frequency_hz": 915e6,
            "schemes": "zf",
            "trials": 100,
        },
        rate=1,
    ),
}


def signature(function):
    found = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(inspect.Signature(plain))


def members(name, kind):
    """What a class itself offers, without what it has from Python or Pydantic."""
    if kind is vp.Scenario:
        yield from (f"{name}({key}={field.default!r})" for key, field in kind.model_fields.items())
    elif dataclasses.is_dataclass(kind):
        yield name + signature(kind)
    else:
        yield f"{name}: {kind.__base__.__name__}"
    ours = [base for base in kind.__mro__ if base.__module__.startswith("vpswipt")]
    fields = getattr(kind, "__dataclass_fields__", {})
    for key in sorted({key for base in ours for key in vars(base)} - set(fields)):
        if not key.startswith(("_", "model_")):
            value = getattr(kind, key)
            yield f"{name}.{key}" + (signature(value) if callable(value) else "")


def surface():
    for prefix, module in [("", vp), ("theory.", vp.theory)]:
        for name in sorted(module.__all__):
            value = getattr(module, name)
            if inspect.isclass(value):
                yield from members(prefix + name, value)
            else:
                yield prefix + name + (signature(value) if callable(value) else "")
    yield from flags()
    for run in RUNS:
        yield from variables(run)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        found = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
        yield from (f"vpswipt {name} {flag}" for flag in found)


@functools.cache
def contents(run):
    results = RUNS[run]()
    arrays = [f"{key}{list(results[key].dims)}" for key in sorted(results.variables)]
    return arrays + [f"attrs[{key!r}]" for key in sorted(results.attrs)]


def variables(run):
    """What a kind of run has. Each kind of `simulate` leaves out what the plainest one has."""
    whole = run in ("results", "sweep", "tradeoff", "required_power")
    return [
        f"{run}.{entry}" for entry in contents(run) if whole or entry not in contents("results")
    ]


def value_of(text):
    """A listed expression, which may name our classes."""
    return eval(text, {name: getattr(vp, name) for name in vp.__all__})


def same(old, new):
    return type(old) is type(new) and old == new


def binding_faults(old, new):
    """Each way in which a call that fits the old parameters would now fail or bind otherwise."""
    starred = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
    for place, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if now is None:
            yield f"{name} is gone"
        elif now.kind not in (was.kind, Parameter.POSITIONAL_OR_KEYWORD) or (
            was.kind in starred and now.kind != was.kind
        ):
            yield f"{name} is now {now.kind.description}"
        elif was.kind <= Parameter.VAR_POSITIONAL and list(new).index(name) != place:
            yield f"{name} has moved"
        elif was.default is not was.empty and not same(was.default, now.default):
            yield f"{name} has another default"
    for name, now in new.items():
        if name not in old and now.kind not in starred:
            if now.default is now.empty:
                yield f"{name} is required"
            elif any(was.kind == Parameter.VAR_KEYWORD for was in old.values()):
                yield f"{name} takes a keyword that was free"


def faults(line, package=vp):
    """Why a line of a release's list no longer holds. There is none if it does."""
    if line.startswith("vpswipt "):
        return [] if line in flags() else ["the flag is gone"]
    run, _, entry = line.partition(".")
    if run in RUNS:
        return [] if entry in contents(run) else ["the variable is gone, or has other dimensions"]

    path, parameters, base = re.fullmatch(r"([\w.]+)(?:\((.*)\)|: (\w+))?", line).groups()
    value = package
    for name in path.split("."):
        if name in getattr(value, "__dataclass_fields__", {}) and parameters is None:
            return []
        if not hasattr(value, name) or name not in getattr(value, "__all__", [name]):
            return [f"{name} is gone"]
        value = getattr(value, name)

    if base:
        return [] if base in [kind.__name__ for kind in value.__mro__] else [f"it is no {base}"]
    if parameters is None:
        return ["it must now be called"] if callable(value) else []
    if not callable(value):
        return ["it cannot be called"]
    old = inspect.signature(value_of(f"lambda {parameters}: None")).parameters
    if path == "Scenario":  # Each line has one field, and all are keywords.
        new = {
            name: Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=field.default)
            for name, field in value.model_fields.items()
            if name in old
        }
    else:
        new = {n: p for n, p in inspect.signature(value).parameters.items() if n != "self"}
    return list(binding_faults(old, new))


def test_the_interface_is_the_listed_one():
    listed = Path(__file__).with_name("public.txt").read_text(encoding="utf-8")
    assert list(surface()) == listed.splitlines()


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.txt")), ids=lambda path: path.stem)
def test_all_that_was_released_still_works(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    assert len(lines) > 100
    assert {line: found for line in lines if (found := faults(line))} == {}


@pytest.mark.parametrize(
    ("today", "wanted"),
    [
        (lambda a, b=1, *, c=2: None, []),
        (lambda a=0, b=1, c=2, d=3, *, e=4, **more: None, []),
        (lambda a, *, c=2: None, ["b is gone"]),
        (lambda x, b=1, *, c=2: None, ["a is gone", "x is required"]),
        (lambda a, new=0, b=1, *, c=2: None, ["b has moved"]),
        (lambda a, *, b=1, c=2: None, ["b is now keyword-only"]),
        (lambda a, /, b=1, *, c=2: None, ["a is now positional-only"]),
        (lambda a, b=True, *, c=3: None, ["b has another default", "c has another default"]),
        (lambda a, b, *, c=2: None, ["b has another default"]),
        (lambda a, b=1, *, c=2, d: None, ["d is required"]),
        (3, ["it cannot be called"]),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(today, wanted):
    assert faults("f(a, b=1, *, c=2)", SimpleNamespace(f=today)) == wanted


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("precoder(H, u)", "precoder is gone"),
        ("errors", "errors is gone"),  # It can be imported, but is not public.
        ("QAM.size", "size is gone"),
        ("QAM.wrap", "it must now be called"),
        ("InputError: KeyError", "it is no KeyError"),
        ("Scenario(qam=16)", "qam has another default"),
        ("Scenario(harvester=LinearHarvester(efficiency=0.5))", "harvester has another default"),
        ("Scenario(modulation=4)", "modulation is gone"),
        ("load_results(path, **options)", "options is gone"),
        ("Transmission.with_block_scaling(length=1)", "length is gone"),
        ("vpswipt run --fast", "the flag is gone"),
        ("results.bler['scheme', 'power_db']", "the variable is gone, or has other dimensions"),
        ("code.bler['power_db', 'scheme']", "the variable is gone, or has other dimensions"),
    ],
)
def test_a_line_that_does_not_hold_is_found(line, wanted):
    assert faults(line) == [wanted]


def test_a_new_parameter_may_not_take_a_free_keyword():
    package = SimpleNamespace(f=lambda results, *, over=None, **limits: None)
    assert faults("f(results, **limits)", package) == ["over takes a keyword that was free"]


def test_a_misspelt_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="precoder"):
        vp.precoder  # noqa: B018


if __name__ == "__main__":
    print("\n".join([line for run in sys.argv[1:] for line in variables(run)] or surface()))
