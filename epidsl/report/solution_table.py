"""A solution as a table, for Jupyter and for pandas. This loads no SymPy."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from epidsl.errors import EpidslError
from epidsl.names import display_name
from epidsl.runtime.results import Solution

if TYPE_CHECKING:
    import pandas

_ROWS_AT_EACH_END = 5
_COLUMNS_AT_EACH_END = 6


def solution_frame(solution: Solution) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise EpidslError("to_pandas needs pandas; install it with: pip install pandas") from None
    return pandas.DataFrame(solution.y.T, pandas.Index(solution.t, name="t"), list(solution.names), copy=True)


def solution_html(solution: Solution) -> str:
    names = solution.names
    rows, columns = _ends(len(solution.t), _ROWS_AT_EACH_END), _ends(len(names), _COLUMNS_AT_EACH_END)
    header = ["t", *("…" if j is None else escape(display_name(names[j])) for j in columns)]
    lines = ["<thead><tr>" + "".join(f"<th><i>{name}</i></th>" for name in header) + "</tr></thead>"]
    for i in rows:
        cells = ("…" if i is None or j is None else f"{solution.y[j, i]:.6g}" for j in columns)
        time = "…" if i is None else f"{solution.t[i]:.6g}"
        lines.append(f"<tr><th>{time}</th>" + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>")
    return "\n".join(
        ["<table>", *lines, "</table>", f"<p>{len(solution.t):,} times × {len(names):,} columns</p>"]
    )


def _ends(count: int, kept: int) -> list[int | None]:
    """The positions that are shown, with None for a gap."""
    return [*range(count)] if count <= 2 * kept + 1 else [*range(kept), None, *range(count - kept, count)]
