import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import dedup
from dedup.api import warm as module
from dedup.core import precompile
from dedup.core.monitor import Monitor, Silent, monitor, monitoring
from dedup.core.precompile import HeadStart, listed_kernels
from tests import kernel_jobs

SMALL = {
    "core.hashing.set_hashes": ["uint64:1C int64:1C"],
    "core.ragged._scatter": ["int32:1C int32:1C int64:1C int32:1C"],
}
USES_BOTH = """
import numpy as np
from dedup.core.hashing import set_hashes
from dedup.core.ragged import Ragged, _scatter
set_hashes(np.ones(2, np.uint64), np.array([0, 2]))
Ragged.grouped(np.zeros(2, np.int32), np.zeros(2, np.int32), 1)
print(*("cached" if kernel.stats.cache_hits else "compiled" for kernel in (set_hashes, _scatter)))
"""


def _use_both():
    return subprocess.run([sys.executable, "-c", USES_BOTH], capture_output=True, text=True, check=True).stdout.split()


def test_after_warm_no_job_compiles(run):
    """It uses the suite's own cache, so it compiles only what no other test has, and later tests compile less."""
    outcome = run("warm")
    assert (outcome.status, "are ready in" in outcome.stderr) == (0, True), outcome.stderr
    used, compiled = kernel_jobs.run_sections()
    assert kernel_jobs.list_of(used) == kernel_jobs.LIST.read_text("utf-8"), "run `python -m tests.kernel_jobs`"
    assert compiled == set()


def test_every_kernel_is_listed_or_called_by_one():
    package, unlisted = Path(dedup.__file__).parent, set()
    for path in package.rglob("*.py"):
        functions = (node for node in ast.parse(path.read_bytes()).body if isinstance(node, ast.FunctionDef))
        kernels = [node for node in functions if "kernel" in map(ast.unparse, node.decorator_list)]
        called = {node.id for kernel in kernels for node in ast.walk(kernel) if isinstance(node, ast.Name)}
        prefix = ".".join(path.relative_to(package).with_suffix("").parts)
        unlisted |= {f"{prefix}.{kernel.name}" for kernel in kernels if kernel.name not in called}
    assert unlisted - listed_kernels().keys() == set(), "add a job that uses it to tests/kernel_jobs.py"


def test_warm_fills_an_empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DEDUP_CACHE", str(tmp_path))
    monkeypatch.setattr(module, "listed_kernels", SMALL.copy)
    dedup.warm(workers=2)
    assert _use_both() == ["cached", "cached"]


def test_a_process_that_fails_is_named(monkeypatch):
    monkeypatch.setattr(module, "listed_kernels", lambda: {"core.hashing.absent": ["int64"]})
    with pytest.raises(dedup.DedupError, match=r"core\.hashing\.absent failed: AttributeError"):
        dedup.warm()


def test_warm_needs_a_folder(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"DEDUP_CACHE": str(tmp_path / "file" / "below")}
    done = subprocess.run([sys.executable, "-m", "dedup", "warm"], env=environment, capture_output=True, text=True)
    assert (done.returncode, "set DEDUP_CACHE" in done.stderr) == (1, True)


def test_a_helper_compiles_the_kernels_besides_the_current_one(tmp_path, monkeypatch):
    monkeypatch.setenv("DEDUP_CACHE", str(tmp_path))
    monkeypatch.setattr(precompile, "listed_kernels", lambda command: SMALL)
    head_start = HeadStart("clean", workers=2)
    assert head_start.follow("core.ragged._scatter") == (1, 2)
    assert [process.wait() for process in head_start._compilers._processes] == [0]
    assert _use_both() == ["cached", "compiled"]


def test_a_wait_for_the_compiler_is_explained_in_a_silent_stage_too():
    notes = []

    class Listening(Monitor):
        note = notes.append

    with monitoring(Listening()), monitoring(Silent()):
        monitor().note("Another stage says this.")
        monitor().compiling("core.hashing._find", "Compiling.")
    assert notes == ["Compiling."]


@pytest.mark.parametrize(("kernel", "workers"), [("features.normalizing._fold_rows", 1), ("search.graphs._peel", 2)])
def test_no_helper_starts_for_one_worker_or_a_rare_kernel(kernel, workers, monkeypatch):
    monkeypatch.setattr(precompile, "Compilers", lambda *_: pytest.fail("a helper was started"))
    assert HeadStart("clean", workers).follow(kernel)[1] == len(listed_kernels("clean"))
