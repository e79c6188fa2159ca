"""Time and memory as the work grows tenfold. Each size has its own process, so that its peak is its own."""

import functools
import subprocess
import sys
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

import epidsl
from benchmarks.measure import Goal, Section, duration, least_seconds

_TIMES = np.linspace(0, 400, 101)


def _runs(count: int, summaries: tuple[str, ...] = ()) -> Callable[[], object]:
    from generated import sveit

    values = {"beta": np.linspace(0.03, 0.07, count)}
    return functools.partial(sveit.System("endemic").sweep, values, _TIMES, summaries=summaries, threads=1)


def _outputs(count: int) -> Callable[[], object]:
    from generated import sveit

    return functools.partial(sveit.System("endemic").solve, np.linspace(0, 400, count))


def _groups(count: int) -> Callable[[], object]:
    from benchmarks.workloads import AGES, contacts

    system = epidsl.compile(epidsl.loads(AGES.format(groups=count))).System(C=contacts(count))
    return functools.partial(system.solve, _TIMES)


_SERIES: dict[str, tuple[Callable[[int], Callable[[], object]], tuple[int, int]]] = {
    "runs, all kept": (_runs, (10_000, 100_000)),
    "runs, summaries of I": (functools.partial(_runs, summaries=("I",)), (100_000, 1_000_000)),
    "outputs": (_outputs, (100_000, 1_000_000)),
    "age groups (the contacts grow a hundredfold)": (_groups, (100, 1000)),
}


def scaling() -> Section:
    rows: list[tuple[str, ...]] = []
    megabytes = {}
    for name, (_, sizes) in _SERIES.items():
        for size in sizes:
            command = [sys.executable, "-m", __name__, name, str(size)]
            seconds, peak = map(
                float, subprocess.check_output(command, cwd=Path(__file__).parents[1]).split()
            )
            megabytes[size] = megabytes.get(size, peak)
            rows.append((f"{size:,} {name}", duration(seconds), f"{peak:.0f} MB"))
    goals = [
        Goal("A million runs, summaries only", "peak memory in MB", megabytes[1_000_000], 200, at_most=True),
        Goal("1,000 age groups", "peak memory in MB", megabytes[1000], 1000, at_most=True),
    ]
    return Section("Ten times the work, on one thread", ("Work", "Time", "Peak of the process"), rows, goals)


def _peak_megabytes() -> float:
    """`ru_maxrss` would count the parent's memory too, on Linux."""
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) / 1000


def _measure(name: str, size: int) -> None:
    prepare, _ = _SERIES[name]
    if prepare is not _groups:
        prepare(8)()  # builds what is not built
    call = prepare(size)
    # The first use of memory can cost a virtual machine more than the solves do.
    seconds = min(timeit.repeat(call, number=1, repeat=2))
    print(seconds if seconds > 1 else least_seconds({name: call}, 1)[name], _peak_megabytes())


if __name__ == "__main__":
    _measure(sys.argv[1], int(sys.argv[2]))
