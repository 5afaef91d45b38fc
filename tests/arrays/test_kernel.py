import gc
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dedup
from dedup.arrays import cache
from dedup.arrays.kernel import helper, kernel
from dedup.arrays.machine_code import MachineCode

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Numba runs the kernels")


@helper
def _double(value):
    return value * 2


@kernel
def _echo(flag, whole, unsigned, small, real):
    return not flag, _double(whole), unsigned, (small, real / 2)


@kernel
def _views(matrix):
    made = np.empty(6, np.int16)
    for i in range(6):
        made[i] = matrix[i // 3, i % 3]
    return made[:2], made[::2], matrix[1]


@kernel
def _allocate(size):
    return np.empty(size, np.uint8)


@kernel
def _first(pair):
    return pair[0]


def test_numbers_keep_their_values():
    assert _echo(True, -21, 2**64 - 1, np.int8(-3), np.float32(0.5)) == (False, -42, 2**64 - 1, (-3, 0.25))


@pytest.mark.parametrize("order", ["contiguous", "strided"])
def test_results_outlive_each_other_and_the_arguments(order):
    matrix = np.arange(6).reshape(2, 3) if order == "contiguous" else (np.arange(12) // 2).reshape(2, 6)[:, ::2]
    head, evens, row = _views(matrix)
    assert np.shares_memory(head, evens)
    assert np.shares_memory(row, matrix)
    del head, matrix
    gc.collect()
    _views(np.full((2, 3), 9))  # would reuse the memory, had it been freed
    assert (evens.tolist(), row.tolist()) == ([0, 2, 4], [3, 4, 5])


def test_a_view_of_a_read_only_argument_is_read_only():
    assert not _views(np.frombuffer(bytes(48), np.int64).reshape(2, 3))[2].flags.writeable


def test_errors_become_exceptions():
    with pytest.raises(ValueError, match="negative"):
        _allocate(-1)
    with pytest.raises(MemoryError):
        _allocate(2**62)


@on_linux
def test_results_are_freed():
    def mapped_pages():
        with open("/proc/self/statm") as file:
            return int(file.read().split()[0])

    _allocate(1)
    before = mapped_pages()
    for _ in range(100):
        _allocate(1 << 26)
    assert (mapped_pages() - before) * os.sysconf("SC_PAGESIZE") < 1 << 30


def test_other_arguments_go_through_numba():
    assert _first((7, 8)) == 7


def test_a_kernel_pickles_by_name():
    from dedup.arrays.hashing import _find

    assert pickle.loads(pickle.dumps(_find)) is _find


def _run_script(folder, addend, meanwhile="", **environment):
    """The result of a kernel, and whether it took Numba; or the error. `meanwhile` runs before the first call."""
    script = folder / "script.py"
    script.write_text(
        "import sys\nfrom dedup.arrays.kernel import kernel\n"
        f"@kernel\ndef add(x):\n    return x + {addend}\n{meanwhile}\nprint(add(1), 'numba' in sys.modules)"
    )
    environment = (
        os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "DEDUP_CACHE": str(folder / "kept")} | environment
    )
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    return done.stderr if done.returncode else done.stdout.split()


@on_linux
def test_machine_code_is_kept_until_it_is_stale_or_damaged(tmp_path):
    assert _run_script(tmp_path, 1) == ["2", "True"]
    assert _run_script(tmp_path, 1) == ["2", "False"]
    assert _run_script(tmp_path, 2) == ["3", "True"]
    (stored,) = (tmp_path / "kept").iterdir()
    stored.write_bytes(stored.read_bytes()[:-9])
    assert _run_script(tmp_path, 2) == ["3", "True"]


def test_a_kernel_runs_when_nothing_can_be_kept(tmp_path):
    assert _run_script(tmp_path, 1, DEDUP_CACHE=str(tmp_path / "script.py" / "below")) == ["2", "True"]


def test_a_read_only_package_keeps_its_kernels_in_the_users_cache(tmp_path, monkeypatch):
    function, kinds, code = _allocate.function, (int,), MachineCode("entry", "q", b"code")
    monkeypatch.setattr(cache, "_HERE", tmp_path / "package")
    (tmp_path / "package").touch()  # even root can create nothing below a file
    monkeypatch.delenv("DEDUP_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    cache.store(function, kinds, code)
    assert len(list((tmp_path / "dedup").iterdir())) == 1
    assert cache.load(function, kinds) == code


@on_linux
def test_a_process_that_outlives_an_upgrade_does_not_store_its_code_as_the_new(tmp_path):
    upgrade = "text = open(__file__).read(); open(__file__, 'w').write(text.replace('x + ' + '1', 'x + ' + '2'))"
    assert _run_script(tmp_path, 1, upgrade)[0] == "2"
    assert _run_script(tmp_path, 2, upgrade)[0] == "3"


@on_linux
def test_code_is_not_linked_into_a_process_that_lacks_its_symbols():
    assert MachineCode("entry", None, b"code", ("memcpy",)).is_linkable
    assert not MachineCode("entry", None, b"code", ("memcpy", "__svml_sqrt4")).is_linkable


@on_linux
def test_the_package_runs_from_a_zip_file(tmp_path):
    shutil.copytree(Path(dedup.__file__).parent, tmp_path / "tree/dedup", ignore=shutil.ignore_patterns("__pycache__"))
    archive = shutil.make_archive(tmp_path / "package", "zip", tmp_path / "tree")
    check = "import dedup; assert '.zip' in dedup.__file__"
    assert _run_script(tmp_path, 1, check, PYTHONPATH=archive) == ["2", "True"]


def test_turning_numba_off_is_refused_by_name(tmp_path):
    assert "unset NUMBA_DISABLE_JIT" in _run_script(tmp_path, 1, NUMBA_DISABLE_JIT="1")
