import platform
import sys

import numpy as np
import pytest
from llvmlite import binding as llvm

from dedup.arrays import cache, linker
from dedup.arrays.compiler import compile_kernel
from dedup.arrays.kernel import kernel
from dedup.arrays.machine_code import link

pytestmark = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="elsewhere LLVM or Numba loads the kernels"
)
_SQUARES = np.arange(100) ** 2


@kernel
def _halved_squares(count):
    """It needs a table, a constant, the process's allocator, and the record of an exception."""
    halves = np.empty(count)
    for i in range(count):
        halves[i] = _SQUARES[i] * 0.5
    return halves


def assembled(source, codemodel="large"):
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine(codemodel=codemodel, reloc="static")
    return machine.emit_object(llvm.parse_assembly(source))


@pytest.mark.parametrize("way", ["load_directly", "load_with_llvm"])
def test_both_ways_give_a_kernel_that_works(way, monkeypatch):
    monkeypatch.setattr(linker, "load", getattr(linker, way))
    code = compile_kernel(_halved_squares, (1,), f"entry_{way}")
    assert {"PyMem_RawMalloc"} <= set(code.symbols)
    call = link(code, (int,))
    assert call(4).tolist() == [0, 0.5, 2, 4.5]
    with pytest.raises(ValueError, match="negative"):
        call(-1)


@pytest.mark.parametrize(
    ("storage", "codemodel", "is_direct"),
    [("constant", "large", True), ("global", "large", False), ("constant", "small", False)],
)
def test_writable_data_and_short_addresses_are_left_to_llvm(storage, codemodel, is_direct):
    source = f"@value = internal {storage} i64 7\ndefine i64* @entry() {{ ret i64* @value }}"
    assert bool(linker.load_directly(assembled(source, codemodel=codemodel), "entry")) == is_direct


def test_code_for_another_processor_is_left_to_llvm():
    object_file = bytearray(assembled("define void @entry() { ret void }"))
    object_file[18] = 183  # AArch64
    assert linker.load_directly(bytes(object_file), "entry") is None


def test_loaded_code_cannot_be_written():
    address = linker.load_directly(assembled("define void @entry() { ret void }"), "entry")
    with open("/proc/self/maps") as maps:
        spans = {tuple(int(end, 16) for end in line.split()[0].split("-")): line.split()[1] for line in maps}
    assert [rights for (start, end), rights in spans.items() if start <= address < end] == ["r-xp"]


def test_processors_are_told_apart_by_model_and_features_alone(tmp_path, monkeypatch):
    def described(listing):
        (tmp_path / "cpuinfo").write_text(listing)
        return cache._processor()

    monkeypatch.setattr(cache, "_PROCESSORS", tmp_path / "cpuinfo")
    assert cache._processor()[0] == llvm.get_host_cpu_name()
    usual = described("processor\t: 0\nmodel\t\t: 1\ncpu MHz\t\t: 2445\nflags\t\t: sse avx2\n\nprocessor\t: 1\n")
    assert described("processor\t: 0\nmodel\t\t: 1\ncpu MHz\t\t: 3200\nflags\t\t: sse avx2\n") == usual
    assert described("processor\t: 0\nmodel\t\t: 1\ncpu MHz\t\t: 2445\nflags\t\t: sse\n") != usual
    assert described("processor\t: 0\nmodel\t\t: 17\ncpu MHz\t\t: 2445\nflags\t\t: sse avx2\n") != usual
