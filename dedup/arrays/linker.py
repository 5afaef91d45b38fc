"""Puts a kernel's object file into executable memory.

LLVM can do that for any processor, but loading it takes as long as cleaning 20 MB. On x86-64, Numba's code only needs
its sections copied and some 64-bit addresses filled in, so that case is done here.
"""

import ctypes
import mmap
import struct
from functools import cache
from typing import Any, NamedTuple

# Numbers from the System V ABI and its x86-64 supplement.
_X86_64 = 62
_SYMBOL_TABLE, _RELOCATIONS, _UNWIND_TABLE = 2, 4, 0x70000001
_WRITABLE, _LOADED = 1, 2
_ABSOLUTE_64 = 1
_UNDEFINED = 0


class _Section(NamedTuple):
    kind: int
    flags: int
    content: bytes
    link: int  # for a symbol table, the section with its names
    target: int  # for relocations, the section that they change
    alignment: int


class _Symbol(NamedTuple):
    name: str
    section: int
    offset: int


def needed_symbols(object_file: bytes) -> tuple[str, ...]:
    """Those that an ELF file expects of the process."""
    return tuple(one.name for one in _symbols(_sections(object_file)) if one.name and one.section == _UNDEFINED)


def load(object_file: bytes, entry: str) -> int:
    """The address of the function `entry`, which stays valid as long as the process lives."""
    return load_directly(object_file, entry) or load_with_llvm(object_file, entry)


def load_directly(object_file: bytes, entry: str) -> int | None:
    """None for another processor, and for a file that needs more than copying and absolute addresses."""
    if struct.unpack_from("<H", object_file, 18) != (_X86_64,):
        return None
    sections, image, starts = _sections(object_file), bytearray(), {}
    for number, section in enumerate(sections):
        if section.flags & _LOADED and section.kind != _UNWIND_TABLE:  # a kernel reports errors by its result
            if section.flags & _WRITABLE:
                return None
            image += bytes(-len(image) % max(1, section.alignment))
            starts[number] = len(image)
            image += section.content
    symbols = _symbols(sections)
    fixes = [
        (starts[section.target] + place, kind, symbols[symbol], addend)
        for section in sections
        if section.kind == _RELOCATIONS and section.target in starts
        for place, kind, symbol, addend in struct.iter_unpack("<QIIq", section.content)
    ]
    if any(kind != _ABSOLUTE_64 or symbol.section not in (_UNDEFINED, *starts) for _, kind, symbol, _ in fixes):
        return None

    memory = mmap.mmap(-1, len(image), mmap.MAP_PRIVATE)
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(memory))  # a thread may still run the code while Python shuts down
    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))

    def address_of(symbol: _Symbol) -> int:
        if symbol.section == _UNDEFINED:
            return ctypes.cast(getattr(ctypes.pythonapi, symbol.name), ctypes.c_void_p).value or 0
        return base + starts[symbol.section] + symbol.offset

    memory[:] = image
    for place, _, symbol, addend in fixes:
        struct.pack_into("<Q", memory, place, (address_of(symbol) + addend) % 2**64)
    if ctypes.pythonapi.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(len(image)), mmap.PROT_READ | mmap.PROT_EXEC):
        return None
    return next(address_of(symbol) for symbol in symbols if symbol.name == entry)


def load_with_llvm(object_file: bytes, entry: str) -> int:
    from llvmlite.binding import ObjectFileRef

    _engine().add_object_file(ObjectFileRef.from_data(object_file))
    _engine().finalize_object()
    return int(_engine().get_function_address(entry))


@cache
def _engine() -> Any:
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_mcjit_compiler(
        llvm.parse_assembly(""), llvm.Target.from_default_triple().create_target_machine()
    )


def _sections(object_file: bytes) -> list[_Section]:
    first, count = struct.unpack_from("<40xQ12xH", object_file)
    headers = struct.iter_unpack("<4xIQ8xQQIIQ8x", object_file[first : first + 64 * count])
    return [
        _Section(kind, flags, object_file[start : start + size], *rest) for kind, flags, start, size, *rest in headers
    ]


def _symbols(sections: list[_Section]) -> list[_Symbol]:
    table = next(section for section in sections if section.kind == _SYMBOL_TABLE)
    names = sections[table.link].content
    return [
        _Symbol(names[start : names.index(0, start)].decode(), section, offset)
        for start, section, offset in struct.iter_unpack("<I2xHQ8x", table.content)
    ]
