"""What a release offered may be added to, but never lost.

Each tests/fixtures/surface_*.json describes a release, and is never edited. To record one, run this
in the release's checkout:

    python -m tests.test_released_surface tests/fixtures/surface_v2.json

A surface is a tree of facts. A dictionary may gain keys, a list may gain names, and any other value
must stay as it is. A fact that only restricts a user, such as being required, is recorded as the
absence of its opposite, so that lifting the restriction is an addition.
"""

import copy
import inspect
import json
import re
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import typer
import xarray as xr

import hpcphase
from hpcphase.cli.main import app
from hpcphase.models.synapse import Synapse
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.simulation import spec
from tests.helpers import ROOT, preset
from tests.synthetic.examples import phase_network
from tests.synthetic.pulse_trials import TRIALS

RELEASES = {path.stem: path for path in sorted(ROOT.glob("tests/fixtures/surface_*.json"))}
INPUTS = ("parameters", "arguments", "flags", "keys")  # whatever these gain must be optional
UNKNOWN = "zzzz"
KINDS = {
    inspect.Parameter.POSITIONAL_ONLY: ["positional"],
    inspect.Parameter.POSITIONAL_OR_KEYWORD: ["positional", "keyword"],
    inspect.Parameter.VAR_POSITIONAL: ["any number of positionals"],
    inspect.Parameter.KEYWORD_ONLY: ["keyword"],
    inspect.Parameter.VAR_KEYWORD: ["any keywords"],
}
NETWORK_TABLES = {
    "top": spec.NetworkSpec,
    "cells": spec.Population,
    "links": spec.Link,
    "synapse": Synapse,
    "trials": spec.Trials,
    "pulses": spec.Pulses,
    "models": hpcphase.Model,
    "range": spec.Uniform,
}
PAIR, PULSES = str(preset("kuramoto_pair")), str(preset("morris_lecar_pulses"))
SUBJECTS = {"infer": PAIR, "prc": PULSES, "reduce": PAIR}


def losses(released, today, path=()):
    """A line for each way in which today's surface breaks the released one."""
    place = " > ".join(path)
    if isinstance(released, dict):
        for name, facts in released.items():
            if name in today:
                yield from losses(facts, today[name], (*path, name))
            else:
                yield f"{place}: lost {name}"
        # A model has a parameter, and a network a key, that is itself called "parameters".
        if len(path) > 2 and path[-1] in INPUTS and path[-2] not in INPUTS:
            for name, facts in today.items():
                is_new = not released.keys() & {name, *facts.get("spellings", ())}
                if is_new and not facts.get("optional"):
                    yield f"{place}: {name} is new, and must be optional"
    elif isinstance(released, list):
        yield from (f"{place}: lost {name}" for name in released if name not in today)
    elif released != today:
        yield f"{place}: was {released!r}, and is now {today!r}"


def only_true(**facts):
    return {name: True for name, holds in facts.items() if holds}


def parameters_of(function):
    found = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = found[parameter.name] = {"kind": KINDS[parameter.kind]}
        if parameter.kind <= parameter.VAR_POSITIONAL:
            facts["position"] = position
        if parameter.default is not parameter.empty:
            facts["default"] = repr(parameter.default)
        variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        facts |= only_true(optional=variadic or "default" in facts)
    return found


def instances():
    time = np.arange(1000) / 100
    examples = (
        hpcphase.InputError("text"),
        hpcphase.ResultWarning("text"),
        hpcphase.Model(equations="dx/dt = 1", initial={"x": 0}, dt=0.1),
        hpcphase.PulseTrials([5, 20], [41, 33]),
        hpcphase.Signals(np.cos(np.outer(time, [6, 7])), rate=100),
        hpcphase.Spikes([0.1, 0.2], ["a", "b"]),
    )
    return {type(example): example for example in examples}


def members_of(instance):
    """Its public methods and attributes, without those that another library's class defines."""
    foreign = [it for it in type(instance).__mro__ if not it.__module__.startswith("hpcphase")]
    inherited = {name for base in foreign for name in dir(base)}
    names = [it for it in dir(instance) if not it.startswith("_") or it == "__len__"]
    return {name: getattr(instance, name) for name in names if name not in inherited}


def python_surface():
    found, examples = {}, instances()
    for name in hpcphase.__all__:
        value, facts = getattr(hpcphase, name), found.setdefault(name, {})
        if inspect.isclass(value):
            assert value in examples, f"Add an instance of {name} to instances()."
            members = members_of(examples[value])
            methods = {key: it for key, it in members.items() if inspect.isroutine(it)}
            facts["methods"] = {k: {"parameters": parameters_of(it)} for k, it in methods.items()}
            facts["attributes"] = sorted(members.keys() - methods.keys())
        if inspect.isclass(value) and issubclass(value, Exception):
            facts["bases"] = [it.__name__ for it in value.__mro__[1:]]
        elif callable(value):
            facts["parameters"] = parameters_of(value)
    return found


def inputs_of(command):
    arguments, flags = {}, {}
    for parameter in command.params:
        repeatable = parameter.multiple or parameter.nargs == -1
        facts = only_true(optional=not parameter.required, repeatable=repeatable)
        if parameter.param_type_name == "argument":
            arguments[f"argument {len(arguments) + 1}"] = facts
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
            facts |= {"takes_value": not parameter.is_flag, "spellings": spellings}
            flags |= dict.fromkeys(spellings, facts)
    return {"arguments": arguments, "flags": flags}


def command_surface():
    program = typer.main.get_command(app)
    commands = {f"hpcphase {name}": it for name, it in program.commands.items()}
    return {name: inputs_of(it) for name, it in ({"hpcphase": program} | commands).items()}


def method_surface():
    """The names that are offered when an unknown one is refused."""
    calls = {
        "infer": partial(hpcphase.infer, instances()[hpcphase.Spikes]),
        "prc": partial(hpcphase.prc, TRIALS, period=30, period_sd=3),
    }
    found = {}
    for name, call in calls.items():
        with pytest.raises(hpcphase.InputError, match=r"one of .*, not") as refusal:
            call(method=UNKNOWN)
        found[name] = re.search(r"one of (.*), not", str(refusal.value))[1].split(", ")
    return found


def file_surface():
    def keys_of(schema):
        fields = schema.model_fields.items()
        return {"keys": {name: only_true(optional=not it.is_required()) for name, it in fields}}

    network = {table: keys_of(schema) for table, schema in NETWORK_TABLES.items()}
    return {"network": network, "cluster": keys_of(ClusterSpec)}


def study_surface(folder, candidates):
    """No message lists a study's settings, so each of the ``candidates`` is tried by itself."""
    program, study = typer.main.get_command(app), folder / "study.toml"
    arguments = ["sweep", str(study), "-o", str(folder / "study.zarr"), "--dry-run"]

    def refusal(subject, line):
        study.write_text(f"network = '{SUBJECTS[subject]}'\ncommand = '{subject}'\n{line}")
        try:
            program.main(arguments, standalone_mode=False)
        except hpcphase.InputError as error:
            return str(error)
        return ""

    def choices(line):
        return re.search(r"The choices are: (.*)\.", refusal("infer", line))[1].split(", ")

    def is_known(subject, key):
        return "no such key" not in refusal(subject, f"fixed.{key} = 'default'")

    found = {"top": choices(f"{UNKNOWN} = 1"), "figures": choices(f"figures.a.{UNKNOWN} = 1")}
    for subject in SUBJECTS:
        assert not refusal(subject, "")
        assert not is_known(subject, UNKNOWN), "The refusal of an unknown key was reworded."
        keys = sorted({*candidates(f"settings of {subject}")} - {*found["top"]})
        found[f"settings of {subject}"] = [key for key in keys if is_known(subject, key)]
    return found


def result_cases(methods, folder, client):
    """For each kind of result, a function that makes a small one."""
    network = phase_network(0, units=4, inputs=1, cycles=200, coupling=0.01, steps_a_cycle=50)
    known = {"truth": network.truth, "groups": {"a": ["0", "1"], "b": ["2", "3"]}}
    short = {"duration": 1000, "dt": 0.05}
    four = {"cells.pair.count": 4, "cells.pair.drive": [1.0, 1.1, 1.25, 1.4]}
    sampled = hpcphase.simulate(PAIR, overrides=short | four)
    recordings = {"spikes": network.spikes, "signals": hpcphase.read_signals(sampled)}
    cases = {}
    for kind, recording in recordings.items():
        for method in [None, *methods["infer"]]:
            call = partial(hpcphase.infer, recording, method=method, **known)
            cases[f"infer on {kind} by {method or 'default'}"] = call
    cases["infer on a simulation"] = partial(hpcphase.infer, sampled)

    baseline = np.random.default_rng(0).normal(30, 3, 200)
    waveform = np.column_stack([np.arange(20.0), np.exp(-np.arange(20) / 3)])
    prc = partial(hpcphase.prc, TRIALS, baseline=baseline, waveform=waveform)
    brief = {"replicas": 4, "iterations": 100}
    for method in methods["prc"]:
        options = brief if method == "replica" else {}
        cases[f"prc by {method}"] = partial(prc, method=method, **options)
    cases["prc on a grid"] = partial(prc, hyperparameters="grid", **brief)

    pulses = {"pulses.trials": 40, "pulses.baseline": 40}
    stored = folder / "pulses.zarr"
    pulsed = hpcphase.simulate(PULSES, stored, overrides=pulses)
    simulate = partial(hpcphase.simulate, PAIR)
    trials = {"duration": 50, "trials": {"count": 3, "active": [2, 3]}}
    cases["simulate with spikes"] = partial(simulate, overrides=short | {"sample_interval": None})
    cases["simulate with signals"] = lambda: sampled
    cases["simulate with trials"] = partial(simulate, overrides=four | trials)
    cases["simulate with pulses"] = lambda: pulsed
    cases["prc on a simulation"] = partial(hpcphase.prc, stored, method="spline")
    cases["reduce"] = partial(hpcphase.reduce, PAIR)

    fixed = {"infer": short | {"method": "circle-map"}, "prc": pulses | {"method": "spline"}}
    for subject, file in SUBJECTS.items():
        study = {"network": file, "command": subject, "fixed": fixed.get(subject, {})}
        axes = {"cells.pair.drive": [1.0]} if subject == "reduce" else {"seed": [1]}
        call = partial(hpcphase.sweep, study | {"axes": axes}, cluster=client)
        cases[f"sweep of {subject}"] = call
    return cases


def contents_of(result):
    """The attributes' names, and each group's variables and coordinates with their dimensions."""

    def dims_of(variables):
        return {name: f"({', '.join(it.dims)})" for name, it in variables.items()}

    assert not result.attrs.get("failed_cells")
    is_tree = isinstance(result, xr.DataTree)
    groups = {it.path: it for it in result.subtree} if is_tree else {"/": result}
    found = {
        path: {"variables": dims_of(it.data_vars), "coordinates": dims_of(it.coords)}
        for path, it in groups.items()
    }
    return found | {"attributes": sorted(result.attrs)}


def result_surface(cases):
    found = {}
    for name, make in cases.items():
        try:
            found[name] = contents_of(make())
        except hpcphase.InputError as error:  # as where a method does not suit a kind of data
            print(f"{name} is refused: {error}")
    return found


SURFACES = {
    "python": python_surface,
    "commands": command_surface,
    "methods": method_surface,
    "files": file_surface,
}


def record(path):
    surface = {part: read() for part, read in SURFACES.items()}
    # test_docs.py sees to it that the manual names every key of a study.
    words = re.findall(r"`(\w+)", (ROOT / "docs/studies.md").read_text())
    with tempfile.TemporaryDirectory() as folder:
        candidates = [*words, *spec.NetworkSpec.model_fields]
        surface["studies"] = study_surface(Path(folder), lambda _: candidates)
        surface["results"] = result_surface(result_cases(surface["methods"], Path(folder), None))
    with path.open("x") as file:
        print(json.dumps(surface, indent=1, sort_keys=True), file=file)


@pytest.fixture(params=RELEASES)
def released(request):
    return json.loads(RELEASES[request.param].read_text())


def assert_kept(released, part, today):
    lost = list(losses(released[part], today, (part,)))
    assert not lost, "Users of a release rely on these:\n" + "\n".join(lost)


@pytest.mark.parametrize("part", SURFACES)
def test_no_name_parameter_flag_or_key_is_lost(released, part):
    assert_kept(released, part, SURFACES[part]())


def test_no_key_of_a_study_is_lost(released, tmp_path):
    assert_kept(released, "studies", study_surface(tmp_path, released["studies"].get))


def test_no_variable_or_attribute_of_a_result_is_lost(released, tmp_path, client):
    cases = result_cases(released["methods"], tmp_path, client)
    cases = {name: make for name, make in cases.items() if name in released["results"]}
    assert_kept(released, "results", result_surface(cases))


REMOVED = object()
OF_INFER, FLAGS = "python|infer|parameters", "commands|hpcphase infer|flags"
VARIABLES = "results|infer on spikes by default|/|variables"


def doctored(surface, path, value):
    changed = copy.deepcopy(surface)
    *parents, name = path.split("|")
    table = changed
    for parent in parents:
        table = table[parent]
    if value is REMOVED:
        del table[name]
    else:
        table[name] = value
    return changed


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("python|reduce", REMOVED, "python: lost reduce"),
        (f"{OF_INFER}|fdr", REMOVED, "python > infer > parameters: lost fdr"),
        (f"{OF_INFER}|seed|default", "1", "seed > default: was '0', and is now '1'"),
        (f"{OF_INFER}|seed|optional", REMOVED, "seed: lost optional"),
        (f"{OF_INFER}|out|position", 2, "out > position: was 1, and is now 2"),
        (f"{OF_INFER}|out|kind", ["keyword"], "out > kind: lost positional"),
        (f"{OF_INFER}|extra", {"kind": ["keyword"]}, "extra is new, and must be optional"),
        ("python|Spikes|methods|select", REMOVED, "Spikes > methods: lost select"),
        ("python|Spikes|attributes", [], "Spikes > attributes: lost remarks"),
        ("commands|hpcphase doctor", REMOVED, "commands: lost hpcphase doctor"),
        (f"{FLAGS}|-o", REMOVED, "flags: lost -o"),
        (f"{FLAGS}|--overwrite|takes_value", True, "takes_value: was False, and is now True"),
        (f"{FLAGS}|--extra", {"spellings": ["--extra"]}, "--extra is new, and must be optional"),
        ("methods|prc", ["replica", "spline"], "methods > prc: lost fourier"),
        ("files|cluster|keys|walltime", REMOVED, "cluster > keys: lost walltime"),
        ("files|cluster|keys|extra", {}, "extra is new, and must be optional"),
        ("studies|settings of infer", [], "settings of infer: lost cycles"),
        (f"{VARIABLES}|weight", REMOVED, "variables: lost weight"),
        (f"{VARIABLES}|weight", "(source, target)", "weight: was '(target, source)'"),
        ("results|reduce|attributes", [], "reduce > attributes: lost warnings"),
    ],
)
def test_a_loss_is_found_and_named(released, path, value, message):
    assert message in "\n".join(losses(released, doctored(released, path, value)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("python|extra", {"parameters": {"needed": {"kind": ["keyword"]}}}),
        (f"{OF_INFER}|extra", {"kind": ["keyword"], "default": "None", "optional": True}),
        (f"{OF_INFER}|recording|optional", True),
        (f"{FLAGS}|--output", {"spellings": ["--out", "-o", "--output"]}),
        (f"{VARIABLES}|extra", "(target)"),
    ],
)
def test_an_addition_is_no_loss(released, path, value):
    assert not list(losses(released, doctored(released, path, value)))


def public_callables():
    found = {name: getattr(hpcphase, name) for name in hpcphase.__all__}
    for kind, instance in instances().items():
        found |= {f"{kind.__name__}.{name}": it for name, it in members_of(instance).items()}
        if isinstance(instance, Exception):
            del found[kind.__name__]
    return {name: it for name, it in found.items() if inspect.isroutine(it) or inspect.isclass(it)}


def documented_parameters(docstring):
    """The names in a numpydoc Parameters section that have a description under them."""
    section = re.search(r"(?ms)^Parameters\n-+\n(.*?)(?=^\S[^\n]*\n-{3,}$|\Z)", docstring or "")
    entries = re.findall(r"(?m)^([^\s:][^:\n]*)(?::.*)?\n +\S", section[1] if section else "")
    return {name.strip(" *\\") for entry in entries for name in entry.split(",")}


def test_every_public_parameter_is_documented():
    missing = {}
    for name, function in public_callables().items():
        documented = documented_parameters(inspect.getdoc(function))
        if names := [it for it in parameters_of(function) if it not in documented]:
            missing[name] = names
    assert not missing, f"Not in a Parameters section: {missing}"


if __name__ == "__main__":
    record(Path(sys.argv[1]))
