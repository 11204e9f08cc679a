"""Run jobs in worker processes that are killed when their time is up.

A job is a generator: whatever it yielded last before it was stopped is kept. A worker runs one
job after another, as starting a process costs more than most jobs do, so a job must leave
nothing behind that could change another's result. A worker that was stopped is replaced.
"""

from __future__ import annotations

import contextlib
import gc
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


@dataclass(frozen=True)
class Deadline:
    """A job yields this to be stopped after so many more seconds; None gives it its full time."""

    seconds: float | None


@dataclass
class Outcome:
    value: Any = None
    stopped: str = ""  # why the job did not finish
    error: InputError | None = None
    gave_up: bool = False  # it was stopped at a deadline of its own


class _Worker:
    def __init__(self, jobs: Sequence[Job], timeout: float) -> None:
        context: Any = multiprocessing.get_context("spawn" if sys.platform == "win32" else "fork")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(jobs, theirs, timeout), daemon=True)
        with warnings.catch_warnings():  # idle threads of BLAS or Jupyter hold nothing we use
            warnings.simplefilter("ignore", DeprecationWarning)
            self.process.start()
        theirs.close()
        self.number, self.deadline, self.limit = -1, 0.0, 0.0

    def begin(self, number: int, timeout: float) -> None:
        self.number = number
        self.deadline = self.limit = time.monotonic() + timeout
        with contextlib.suppress(OSError):  # a dead worker is noticed when its answer is read
            self.pipe.send(number)

    def kill(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    jobs: Sequence[Job],
    timeout: float,
    workers: int,
    finished: Callable[[int, Outcome], None] = lambda *_: None,
) -> list[Outcome]:
    """After a job that found its input unusable, no further job is begun."""
    outcomes = [Outcome() for _ in jobs]
    waiting = list(range(len(jobs)))[::-1]
    busy: list[_Worker] = []
    idle: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                busy.append(idle.pop() if idle else _Worker(jobs, timeout))
                busy[-1].begin(waiting.pop(), timeout)
            left = min(worker.deadline for worker in busy) - time.monotonic()
            ready = wait([worker.pipe for worker in busy], min(3600, max(0, left)))
            for worker in list(busy):
                outcome, why = outcomes[worker.number], None
                if worker.pipe in ready:
                    why = _receive(worker, outcome)
                elif time.monotonic() >= worker.deadline:
                    outcome.gave_up = worker.deadline < worker.limit
                    why = "gave up" if outcome.gave_up else f"time ran out after {timeout:g} s"
                if why is not None:
                    outcome.stopped = why
                    worker.kill() if why else idle.append(worker)
                    busy.remove(worker)
                    waiting = [] if outcome.error else waiting
                    finished(worker.number, outcome)
    finally:
        for worker in (*busy, *idle):
            worker.kill()
    return outcomes


def _receive(worker: _Worker, outcome: Outcome) -> str | None:
    """None while the job goes on; then why it ended, which is empty if it finished."""
    try:
        kind, content = worker.pipe.recv()
    except (EOFError, OSError):
        return "the worker died, most likely for want of memory"
    if isinstance(content, Deadline):
        left = worker.limit if content.seconds is None else time.monotonic() + content.seconds
        worker.deadline = min(worker.limit, left)
        return None
    if kind == "value":
        outcome.value = content
        return None
    if kind == "error":
        outcome.error = content
        return ""
    return str(content)


def _work(jobs: Sequence[Job], pipe: Any, timeout: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers itself
    quiet = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):  # FLINT prints as it aborts, and standard output may be JSON
        os.dup2(quiet, stream)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread would reserve memory
    gc.freeze()  # collecting what was inherited would copy every page of it
    _limit_memory()
    while True:
        if hasattr(signal, "alarm"):  # ends a worker whose parent was killed and cannot end it
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(2 * int(min(timeout, 10**8)) + 5)
        _run(jobs[pipe.recv()], pipe)
        gc.collect(1)  # FLINT's numbers are large, and the collector counts only objects


def _run(job: Job, pipe: Any) -> None:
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


def _limit_memory() -> None:
    if sys.platform != "linux":
        return
    import resource

    with (
        contextlib.suppress(OSError, ValueError),
        open("/proc/self/statm", encoding="ascii") as file,
    ):
        limit = int(file.read().split()[0]) * resource.getpagesize() + MEMORY_LIMIT
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
