"""Shared by the benchmarks: timing, and the memory of a whole tree of processes."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

SYMREL = str(Path(sys.executable).with_name("symrel"))


def best_of(repeats: int, *actions: Callable[[], object]) -> list[float]:
    """The least time of each action. They take turns, so that a busy spell hits all alike."""
    best = [float("inf")] * len(actions)
    for _ in range(repeats):
        for k, action in enumerate(actions):
            start = time.perf_counter()
            action()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def command(*words: str) -> Callable[[], object]:
    return lambda: subprocess.run(words, capture_output=True, check=True)


def _resident(pid: int) -> int:
    """Kilobytes in the process and its descendants; a shared page counts once. Linux only."""
    with contextlib.suppress(OSError, IndexError):
        own = int(Path(f"/proc/{pid}/smaps_rollup").read_text().split("Pss:")[1].split()[0])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return own + sum(_resident(int(child)) for child in children)
    return 0


def time_and_memory(*words: str, allowed: tuple[int, ...] = (0,)) -> tuple[float, float]:
    """Seconds and peak megabytes of a command."""
    start, peak = time.perf_counter(), 0
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, _resident(process.pid))
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
    if process.returncode not in allowed:
        raise SystemExit(f"{' '.join(words)} ended with status {process.returncode}")
    return time.perf_counter() - start, peak / 1024
