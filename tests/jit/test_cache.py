"""Real processes, with a few small kernels in two files."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hpcphase.jit import files
from hpcphase.parallel import batch_scripts
from hpcphase.parallel.cluster_spec import ClusterSpec
from tests.helpers import ROOT

CALLEE = """
from hpcphase.arrays import subroutine
SCALE = {scale}
@subroutine
def total(values):
    found = 0.0
    for value in values:
        found += value
    return SCALE * found
"""
PROGRAM = """
import json, numpy as np
from hpcphase.arrays import inplace_kernel
from callee import total
@inplace_kernel
def mean(values):
    return total(values) / len(values)
print(json.dumps([mean(np.sin(np.arange(1000.0))), len(mean.stats.cache_misses)]))
"""
MEAN = np.sin(np.arange(1000.0)).mean()


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a node's batch script, with the program in place of hpcphase's workers."""
    (tmp_path / "callee.py").write_text(CALLEE.format(scale=1.0))
    (tmp_path / "program.py").write_text(PROGRAM)
    (python := tmp_path / "python").write_text(f"#!/bin/sh\nexec '{sys.executable}' -B program.py")
    python.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv(files.SHARED_VARIABLE, raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my home"))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "executable", str(python))
        patch.setattr(files, "INSTALLED", python / "read-only")  # even to root
        script = batch_scripts.worker_script(ClusterSpec(kind="slurm", scratch="$DISK"), [], Path())

    def start(node, **variables):
        variables |= {"DISK": str(tmp_path / node), "PYTHONPATH": str(ROOT)}
        command = ["bash", "-c", script]
        return subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE)

    return start


def outcomes(*processes):
    """The means, and how many of the processes compiled."""
    means, compiled = zip(*(json.loads(it.communicate()[0]) for it in processes), strict=True)
    return means, sum(compiled)


def kernels_in(folder):
    return sorted(it for it in Path(folder).rglob("*mean-*") if it.suffix != ".lock")


def test_nodes_that_start_at_once_compile_once_for_each_processor(start):
    other = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    means, compiled = outcomes(start("a"), start("b"), start("c", **other), start("d", **other))
    assert compiled == 2
    assert means == pytest.approx([MEAN] * 4, rel=1e-10)
    assert (means[0], means[2]) == (means[1], means[3])  # whether compiled or loaded
    assert [len(kernels_in(it)) for it in ("my home", *"abcd")] == [2, 1, 1, 1, 1]

    for path in kernels_in("my home"):
        path.unlink()
    assert outcomes(start("b")) == (means[:1], 0)  # from its own disk


def test_a_damaged_file_or_an_edited_constant_is_compiled_again(start):
    first = outcomes(start("a"))
    (stored,) = kernels_in("my home")
    stored.write_bytes(stored.read_bytes()[:-100] + bytes(100))
    assert outcomes(start("b")) == first
    assert stored.read_bytes() == kernels_in("b")[0].read_bytes()

    Path("callee.py").write_text(CALLEE.format(scale=2.0))
    assert outcomes(start("b")) == ((pytest.approx(2 * MEAN),), 1)


def test_a_node_that_can_write_nowhere_still_runs(start):
    nowhere = start("python/disk", HPCPHASE_SHARED_CACHE="python/shared")
    assert outcomes(nowhere) == ((pytest.approx(MEAN),), 1)
    assert not kernels_in(".")


def test_a_suspended_compilation_is_not_waited_for_long(tmp_path, monkeypatch):
    monkeypatch.setenv(files.SHARED_VARIABLE, str(tmp_path))
    monkeypatch.delenv(files.OWN_VARIABLE, raising=False)
    monkeypatch.setattr(files, "PATIENCE", 0.05)
    name = files.KernelName("mean", "machine", "code", "arguments")
    with files.claimed(name), files.claimed(name):
        files.write(name, b"machine code")
    assert files.read(name) == b"machine code"


def test_the_installation_keeps_only_the_latest_code_of_each_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "INSTALLED", tmp_path)
    for variable in (files.OWN_VARIABLE, files.SHARED_VARIABLE):
        monkeypatch.delenv(variable, raising=False)
    names = ["mean-zen-old-f4", "mean-arm-old-f4", "mean-zen-new-f4", "mean-zen-new-f8"]
    for name in names:
        files.write(files.KernelName(*name.split("-")), b"")
    assert {it.name for it in tmp_path.iterdir()} == set(names[1:])
