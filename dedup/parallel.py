"""Threads that keep order. The kernels release the GIL, so threads use every core."""

import os
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from itertools import chain, islice
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# A busy thread takes milliseconds to start another, so pools are used again. Each serves one map at a time.
_idle_pools: dict[int, list[ThreadPoolExecutor]] = defaultdict(list)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle_pools.clear)


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ordered_map(function: Callable[[Item], Result], items: Iterable[Item], workers: int) -> Iterator[Result]:
    """Like `map`, on threads. It runs only a few items ahead, so memory stays bounded."""
    items = iter(items)
    first = deque(islice(items, 2))
    alone = workers == 1 or len(first) < 2
    items = chain((first.popleft() for _ in range(len(first))), items)
    if alone:
        yield from map(function, items)
        return
    running: deque[Future[Result]] = deque()
    try:
        pool = _idle_pools[workers].pop()
    except IndexError:
        pool = ThreadPoolExecutor(workers, thread_name_prefix="dedup")
    try:
        for item in items:
            running.append(pool.submit(copy_context().run, function, item))
            if len(running) > 3 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        wait([future for future in reversed(running) if not future.cancel()])
        _idle_pools[workers].append(pool)


@contextmanager
def in_background(wanted: bool) -> Iterator[Callable[[Callable[[], None]], None]]:
    """Gives a function that starts a task once the one before has succeeded. Leaving waits for the last."""
    if not wanted:
        yield lambda task: task()
        return
    running: list[Future[None]] = []

    def submit(task: Callable[[], None]) -> None:
        if running:
            running.pop().result()
        running.append(pool.submit(copy_context().run, task))

    with ThreadPoolExecutor(1, thread_name_prefix="dedup") as pool:
        yield submit
        if running:
            running.pop().result()
