"""The results as Markdown, and their place in the manual."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from benchmarks.measure import Goal, Section
from epidsl.files.atomic import write_text
from epidsl.runtime.toolchain import widest_lanes

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
_BEGIN, _END = "<!-- Written by python -m benchmarks --write. -->", "<!-- End of the written part. -->"
_PACKAGES = ("numpy", "scipy", "cython", "heyoka", "libroadrunner", "cyrk")


def markdown(sections: Sequence[Section]) -> str:
    goals = [_goal_row(goal) for section in sections for goal in section.goals]
    parts = [_machine(), "### Goals", _table(("Work", "Measure", "Reached", "Goal", "Met"), goals)]
    for section in sections:
        parts += [f"### {section.title}", _table(section.headings, section.rows)]
    return "\n\n".join(parts)


def write_page(text: str) -> None:
    page = PAGE.read_text(encoding="utf-8")
    write_text(PAGE, f"{page[: page.index(_BEGIN)]}{_BEGIN}\n\n{text}\n\n{page[page.index(_END) :]}")


def _goal_row(goal: Goal) -> tuple[str, ...]:
    target = f"{'at most' if goal.at_most else 'at least'} {goal.target:g}"
    return goal.work, goal.against, f"{goal.ratio:.3g}", target, "yes" if goal.met else "**no**"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def _machine() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text()) if listing.exists() else None
    processor = named[1] if named else platform.processor()
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return (
        f"Measured on {os.cpu_count()} cores of {processor} with {widest_lanes()} vector lanes, on "
        f"{platform.system()} with Python {platform.python_version()}, {packages}."
    )
