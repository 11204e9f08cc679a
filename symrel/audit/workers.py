"""Run jobs in worker processes that are killed when their time is up.

Each job gets a fresh process, so no job can affect another, whatever the order and the number
of workers. A job is a generator: whatever it yielded last before it was stopped is kept.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from symrel.errors import InputError

MEMORY_LIMIT = 2 * 1024**3  # bytes that a worker may add to what it inherits

Job = Callable[[], Iterator[Any]]


@dataclass
class Outcome:
    value: Any = None
    stopped: str = ""  # why the job did not finish
    error: InputError | None = None


@dataclass
class _Running:
    number: int
    process: Any
    deadline: float


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    jobs: Sequence[Job], timeout: float, workers: int, finished: Callable[[int], None] = lambda _: None
) -> list[Outcome]:
    context: Any = multiprocessing.get_context("spawn" if sys.platform == "win32" else "fork")
    outcomes = [Outcome() for _ in jobs]
    waiting = list(enumerate(jobs))[::-1]
    running: dict[Any, _Running] = {}

    def stop(pipe: Any, why: str = "") -> int:
        job = running.pop(pipe)
        job.process.kill()
        job.process.join()
        job.process.close()
        pipe.close()
        outcomes[job.number].stopped = why
        return job.number

    try:
        while waiting or running:
            while waiting and len(running) < workers:
                number, job = waiting.pop()
                ours, theirs = context.Pipe(duplex=False)
                process = context.Process(target=_work, args=(job, theirs, timeout), daemon=True)
                with warnings.catch_warnings():  # idle threads of BLAS or Jupyter hold nothing we use
                    warnings.simplefilter("ignore", DeprecationWarning)
                    process.start()
                running[ours] = _Running(number, process, time.monotonic() + timeout)
                theirs.close()
            soonest = min(job.deadline for job in running.values())
            ready = wait(list(running), min(3600, max(0, soonest - time.monotonic())))
            for pipe in list(running):
                if pipe in ready:
                    if (why := _receive(pipe, outcomes[running[pipe].number])) is not None:
                        finished(stop(pipe, why))
                elif time.monotonic() >= running[pipe].deadline:
                    finished(stop(pipe, f"time ran out after {timeout:g} s"))
    finally:
        for pipe in list(running):
            stop(pipe)
    return outcomes


def _receive(pipe: Any, outcome: Outcome) -> str | None:
    """None while the job goes on; then why it ended, which is empty if it finished."""
    try:
        kind, content = pipe.recv()
    except (EOFError, OSError):
        return "the worker died, most likely for want of memory"
    if kind == "value":
        outcome.value = content
        return None
    if kind == "error":
        outcome.error = content
        return ""
    return str(content)


def _work(job: Job, pipe: Any, timeout: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers itself
    quiet = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):  # FLINT prints as it aborts, and standard output may be JSON
        os.dup2(quiet, stream)
    _limit_resources(timeout)
    try:
        for value in job():
            pipe.send(("value", value))
        pipe.send(("end", ""))
    except InputError as error:
        pipe.send(("error", error))
    except MemoryError:
        pipe.send(("end", "memory ran out"))
    except Exception as error:  # a fault of ours must cost one verdict, not the whole run
        pipe.send(("end", f"internal error: {type(error).__name__}: {error}"))


def _limit_resources(timeout: float) -> None:
    """The alarm ends a worker whose parent was killed and cannot."""
    if sys.platform == "win32":
        return
    import resource

    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(int(min(timeout, 10**8)) + 5)
    with contextlib.suppress(OSError, ValueError), open("/proc/self/statm", encoding="ascii") as file:
        limit = int(file.read().split()[0]) * resource.getpagesize() + MEMORY_LIMIT
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
