"""What a fit finds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from epidsl.model.model import Model
from epidsl.runtime.arrays import Floats
from epidsl.studies.intervals import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Curve:
    """A column of the data at the model's times `t`, and the fitted value of its `formula` at each."""

    formula: str
    t: Floats
    observed: Floats
    fitted: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates with profile-likelihood intervals at `level`. Read `notes` before relying on them.

    `loss` is the sum of squares or the negative log-likelihood, as `loss_name` says. `unidentifiable` holds
    the groups of estimates that the data cannot tell apart. `start` is the data's date or time at which the
    model starts. `scenario_block` is to paste into the model's file.
    """

    estimates: Mapping[str, Interval]
    r0: Interval
    thresholds: Mapping[str, Interval]
    dispersions: Mapping[str, Interval]
    loss: float
    loss_name: str
    level: float
    converged: bool
    unidentifiable: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...]
    start: str
    scenario_block: str = field(repr=False)
    curves: Mapping[str, Curve] = field(repr=False)
    values: Mapping[str, float | Floats] = field(repr=False)
    """The estimates as `System(**values)` and `analyze(values=values)` take them."""
    model: Model = field(repr=False)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        from epidsl.report.fit_output import fit_text

        printer.text(fit_text(self))

    def plot(self) -> Figure:
        """The fit over the data, with a panel for each column."""
        from epidsl.report.figures.fit import fit_figure

        return fit_figure(self)
