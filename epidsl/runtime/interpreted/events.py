"""Discontinuities: finding where a switch changes, and running events, as in include/events.h."""

import functools
import math

import numpy as np

from epidsl.runtime.arrays import Floats
from epidsl.runtime.interpreted.run import Run
from epidsl.runtime.interpreted.search import may_pass, sample_times, summit
from epidsl.runtime.interpreted.stepping import Failed, Step, instant
from epidsl.runtime.outcomes import Outcome


def first_change(run: Run, step: Step, count: int) -> float:
    """The first representable time in the step at which one of the first `count` switches has changed."""

    @functools.cache
    def switches_at(t: float) -> Floats:
        return run.switches(t, step.state_at(t))[:, :count]

    def changed_at(t: float) -> bool:
        return not np.array_equal(switches_at(t)[0], run.held[:count], equal_nan=True)

    def overshoots(t: float) -> Floats:
        return switches_at(t)[1]

    low, high = step.t, step.t_new if changed_at(step.t_new) else math.inf
    for switch in may_pass(np.array([overshoots(t) for t in sample_times(step.t, step.t_new)]), 0):
        t, _ = summit(overshoots, switch, step.t, step.t_new)
        high = t if t < high and changed_at(t) else high
    for _ in range(100):
        middle = low + 0.5 * (high - low)
        if not low < middle < high:
            break
        low, high = (low, middle) if changed_at(middle) else (middle, high)
    return high


class Agenda:
    def __init__(self, run: Run, t: float, y: Floats) -> None:
        self._run, self._start = run, t
        self.most_in_a_row = 200 + 10 * (run.sizes["events"] + run.sizes["switches"])
        # An event timed for the start is due, but a condition that is already true has not turned true.
        run.settle(t, y)
        self._times, self._conditions, self.landmarks = run.agenda(t - instant(t), y)

    def leeway(self, t: float) -> float:
        """A time near zero that was counted from a start before zero has the rounding of that start."""
        return instant(max(abs(t), -self._start))

    def run_events(self, t: float, y: Floats) -> tuple[Floats, bool]:
        """Runs those that are due and those that they set off. Returns the state, and whether any ran."""
        after = t + self.leeway(t)
        pending = self._times <= after
        for count in range(self.most_in_a_row + 1):
            self._run.settle(t, y)
            before = self._conditions
            self._times, self._conditions, self.landmarks = self._run.agenda(after, y)
            pending |= self._conditions > before
            if not pending.any():
                return y, count > 0
            event = int(pending.argmax())
            pending[event] = False
            y = self._run.fire(event, t, y)
        raise Failed(Outcome.ENDLESS_EVENT)

    def next_stop(self, end: float) -> float:
        stop = np.concatenate([self._times, self.landmarks, [end]]).min()
        if np.isnan(stop):
            raise Failed(Outcome.BAD_SCHEDULE)
        return float(stop)
