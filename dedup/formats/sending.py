"""Copies parts of one file to another inside the operating system, which halves the copying."""

import io
import sys
from typing import IO

from dedup.arrays.kernel import Array, kernel
from dedup.arrays.system_calls import send

_BYTES_AT_ONCE = 1 << 26  # so that Ctrl-C is noticed


def send_spans(source: IO[bytes], output: IO[bytes], starts: Array, ends: Array) -> None:
    """Copy as much as the system will, and move `starts` past it. Plain writes do the rest, or name the error."""
    if sys.platform != "linux" or not all(isinstance(getattr(end, "raw", None), io.FileIO) for end in (source, output)):
        return
    output.flush()
    span = 0
    while 0 <= span < len(starts):
        span = _send_some(output.fileno(), source.fileno(), starts, ends, span)


@kernel
def _send_some(target: int, source: int, starts: Array, ends: Array, span: int) -> int:
    """The next span to send, or -1 after a failure."""
    budget = _BYTES_AT_ONCE
    while span < len(starts) and budget > 0:
        if starts[span] < ends[span]:
            sent = send(target, source, starts, span, min(budget, ends[span] - starts[span]))
            if sent <= 0:
                return -1
            budget -= sent
        span += starts[span] >= ends[span]
    return span
