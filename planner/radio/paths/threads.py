"""Runs a kernel over many links on every core."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_CHUNK = 2048  # links that are worth a thread's start


def in_chunks(count: int, work: Callable[[slice], None]) -> None:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if count < 2 * _CHUNK or cores == 1:
        work(slice(0, count))
        return
    size = max(_CHUNK, count // (4 * cores) + 1)
    with ThreadPoolExecutor(cores) as workers:
        list(workers.map(work, [slice(first, first + size) for first in range(0, count, size)]))
