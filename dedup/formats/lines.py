"""Files of one record a line: blocks of whole lines in, and the same bytes out. A line ends at LF only."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from dedup.arrays.kernel import Array, kernel
from dedup.arrays.simd import LANES, bytes_within, count_bits, trailing_zeros
from dedup.formats.compression import STREAM_ERRORS, describe_damage
from dedup.formats.files import InputFile, OpenFile
from dedup.formats.source import PIECE_BYTES

_PADDING = 2 * LANES


@dataclass(frozen=True)
class Block:
    data: Array  # zeros follow the last line, so that kernels can read whole vectors
    offsets: Array  # of the lines, each with its line break; the first starts after any byte-order mark
    first_number: int
    progress: int  # bytes of the file on disk
    damage: str | None = None  # why the file ends early, after this block

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def line(self, index: int) -> bytes:
        return self.data[self.offsets[index] : self.offsets[index + 1]].tobytes()


def read_blocks(file: InputFile) -> Iterator[Block]:
    number, position, rest, ended = 1, 0, bytearray(), False
    with file.open() as opened:
        while not ended:
            # A line longer than a block doubles the next one.
            capacity = max(min(PIECE_BYTES, 8 * file.status.st_size + (1 << 16)), 2 * len(rest))
            buffer = bytearray(capacity + _PADDING)
            buffer[: len(rest)] = rest
            filled, damage = _fill(opened, memoryview(buffer)[:capacity], len(rest))
            ended = filled < capacity
            end = filled if ended else buffer.rfind(b"\n", 0, filled) + 1
            rest = buffer[end:filled]
            if end or damage:
                data = np.frombuffer(buffer, np.uint8)
                data[end : end + _PADDING] = 0
                start = len(codecs.BOM_UTF8) if number == 1 and buffer.startswith(codecs.BOM_UTF8) else 0
                block = Block(data, _line_offsets(data, start, end), number, opened.raw.tell() - position, damage)
                number, position = number + len(block), position + block.progress
                yield block


def _fill(opened: OpenFile, buffer: memoryview, filled: int) -> tuple[int, str | None]:
    """Read in single steps, so that what comes before a damaged part is not lost with it."""
    try:
        while filled < len(buffer) and (count := opened.stream.readinto1(buffer[filled:])):
            filled += count
    except STREAM_ERRORS as error:
        return filled, describe_damage(error)
    return filled, None


def write_lines_except(file: InputFile, removed: Array, output: IO[bytes]) -> None:
    for block in read_blocks(file):
        first, last = np.searchsorted(removed, [block.first_number, block.first_number + len(block)])
        lines = removed[first:last] - block.first_number
        starts = [0, *block.offsets[lines + 1].tolist()]
        ends = [*block.offsets[lines].tolist(), int(block.offsets[-1])]
        view = block.data.data
        output.write(b"".join([view[start:end] for start, end in zip(starts, ends, strict=True)]))


@kernel
def _line_offsets(data: Array, start: int, end: int) -> Array:
    lines = 1
    for block in range(start, end, LANES):
        lines += count_bits(bytes_within(data, block, 10, 10))
    offsets = np.empty(lines + 1, np.int64)
    offsets[0], count = start, 1
    for block in range(start, end, LANES):
        breaks = bytes_within(data, block, 10, 10)
        while breaks:
            offsets[count] = block + trailing_zeros(breaks) + 1
            count += 1
            breaks &= breaks - np.uint64(1)
    if offsets[count - 1] < end:
        offsets[count] = end
        count += 1
    return offsets[:count]
