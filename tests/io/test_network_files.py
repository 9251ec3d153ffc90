import codecs

import pytest

from hpcphase import InputError, Model, simulate
from hpcphase.io.settings_files import parse_overrides
from hpcphase.workflows.networks.job import prepare_network
from tests.helpers import preset

TEXT = preset("gp64_a").read_text()


def line_of(words):
    return 1 + TEXT[: TEXT.index(words)].count("\n")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("duration", "duraton", "duraton: There is no key 'duraton'. Did you mean 'duration'"),
        ("seed = 1", "seed = 1.5", "seed: Expected a valid integer, not 1.5"),
        ("seed = 1", "in_degree = 1", "Did you mean links.gaba.in_degree"),
        ("dt = 0.025", "dt = 0", "dt: Expected greater than 0"),
        ("dt = 0.025", "dt = nan", "dt: Expected a finite number"),
        ("dt = 0.025", "dt = 1e-12", None),
        ("dt = 0.025", 'dt = "0.025"', "dt: Expected a valid number, not '0.025'"),
        ("delay = 0", "delay = -1", "delay: Expected greater than or equal to 0"),
        ("delay = 0", "delay = 1e9", "at most 1,000,000 steps"),
        ("delay = 0", 'method = "hein"', "Did you mean 'heun'"),
        ("delay = 0", "sample_interval = 0.06", "whole multiple of dt.*nearest is 0.05"),
        ('"pallidal_a"', '"palidal_a"', "cells.gp.model: .* Did you mean 'pallidal_a'"),
        ("drive_spread", "drive_sprad", "cells.gp.drive_sprad: .* Did you mean 'drive_spread'"),
        ("drive = 1.58", "drive = [1, 2]", "2 values, but count is 64"),
        ("drive = 1.58", "drive = true", "Expected a number, a list"),
        ("drive = 1.58", "parameters.g_Sk = 1", "parameters.g_Sk: .* Did you mean 'g_SK'"),
        ("noise.I", "noise.g_SK", "Noise must be additive"),
        ("noise.I", "noise.v", "no variable or parameter 'v'"),
        ("initial.V", "initial.Vm", "no variable 'Vm'. Did you mean 'V'"),
        ("low = -73", "lo = -73", "cells.gp.initial.V.lo: .* Did you mean 'low'"),
        ("drive = 1.58", 'observe = "V +"', "observe: Cannot read"),
        ("in_degree = 8", "in_degree = 64", "only 63 others"),
        ("in_degree = 8", "edges = [[0, 1], [0, 64]]", r"edges\[1\]: There is no cell 64"),
        ("in_degree = 8", "edges = [[0, 1], [0, 1]]", "listed twice"),
        ("in_degree = 8", "edges = [0, 1]", r"Expected \[source, target\]"),
        ("in_degree = 8", 'source = "pg"\nin_degree = 8', "links.gaba.source: There is no"),
        ("weight = 0.02", "weight = -0.02", "conductance, and cannot be negative"),
        ("alpha = 5, ", "", "links.gaba.synapse.alpha: This is missing"),
        ("[links.gaba]", "[link.gaba]", "Did you mean 'links'"),
    ],
)
def test_a_wrong_setting_is_named_with_its_file_and_line(tmp_path, old, new, message):
    (file := tmp_path / "net.toml").write_text(TEXT.replace(old, new, 1))
    place = rf"net.toml, line {line_of(old)}: .*{message}" if message else "too many steps"
    with pytest.raises(InputError, match=place):
        simulate(file, tmp_path / "out")
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"cells.gp.cuont": 3}, "In an override, cells.gp.cuont: .* Did you mean 'count'"),
        ({"cells.gq.count": 3}, r"there is no \[cells.gq\]"),
        ({"seed.x": 3}, "seed is not a table"),
        ({"duration": None}, "duration: This is missing"),
        ({"links.gaba.synapse": None}, "Give a synapse or a coupling"),
        ({"links.gaba.in_degree": None}, "either in_degree or edges"),
        ({"pulses": {"trials": 5, "size": 1}}, "no place in pulse trials"),
        ({"trials": {"count": 5, "active": [1, 65]}}, "only 64 cells"),
        ({"cells.gp.count": 10**9}, "from 1 to 100,000 cells"),
        ({"cells.clock": {"model": "clock_cell"}}, "share a unit of time"),
    ],
)
def test_a_wrong_override_is_named(overrides, message):
    with pytest.raises(InputError, match=message):
        simulate(preset("gp64_a"), overrides=overrides)


def test_a_file_that_is_missing_or_is_not_toml(tmp_path):
    with pytest.raises(InputError, match=r"Did you mean 'gp64_a\.toml'"):
        simulate(preset("gp64a"))
    (file := tmp_path / "net.toml").write_text(TEXT.replace("seed = 1", "seed 1"))
    with pytest.raises(InputError, match=f"not valid TOML.*line {line_of('seed')}"):
        simulate(file)


def identity(network, overrides=None, models=None):
    return prepare_network(network, overrides, models).identity("simulate")


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")])
def test_a_file_saved_on_windows_is_the_same_job(tmp_path, mark, encoding):
    (file := tmp_path / "net.toml").write_bytes(mark + TEXT.replace("\n", "\r\n").encode(encoding))
    assert identity(file) == identity(preset("gp64_a")) != identity(file, {"seed": 2})


def test_edges_may_come_from_a_table_beside_the_file(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,weight\n0,1,0.5\n3,2,0.25\n")
    (file := tmp_path / "net.toml").write_text(TEXT.replace("in_degree = 8", 'edges = "edges.csv"'))
    assert identity(file) == identity(file, {"links.gaba.edges": [(0, 1, 0.5), (3, 2, 0.25)]})


def test_a_model_is_the_same_from_python_and_from_the_file(tmp_path):
    (file := tmp_path / "net.toml").write_text(
        '[cells.c]\nmodel = "m"\n[models.m]\nequations = "dx/dt = 1"\ninitial.x = 0\ndt = 0.5\n'
    )
    model = Model(equations="dx/dt = 1", initial={"x": 0}, dt=0.1)
    assert identity(file) == identity(
        {"cells": {"c": {"model": "m"}}}, {"models.m.dt": 0.5}, {"m": model}
    )


def test_assignments_are_toml_or_bare_words():
    given = ["a=1", "b.c = 2.5", "d=[1, 2]", "e=heun", "f={low=1,high=2}", "g=.5", "h=false"]
    values = [1, 2.5, [1, 2], "heun", {"low": 1, "high": 2}, 0.5, False]
    assert parse_overrides(given) == dict(zip(["a", "b.c", *"defgh"], values, strict=True))
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_overrides(["seed"])
