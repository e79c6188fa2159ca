"""The loop of one solve, as in include/integrate.h."""

import math
import time
from collections.abc import Iterator

import numpy as np

from epidsl.runtime.arrays import Floats
from epidsl.runtime.interpreted.events import Agenda, first_change
from epidsl.runtime.interpreted.explicit import Derivative
from epidsl.runtime.interpreted.record import Record, Troughs
from epidsl.runtime.interpreted.run import Run
from epidsl.runtime.interpreted.stepping import Failed, Step, Stepper
from epidsl.runtime.outcomes import Outcome
from epidsl.runtime.request import Request

# A solve has stalled if this many steps cover less than this share of its time.
_STALL_STEPS, _STALL_SHARE = 20_000, 0.01
_MOST_RETRY_STEPS = 30_000
_FEWEST_STEPS_WITH_SWITCHES = 64


class OutOfTime(Exception):
    """The solve passed the deadline that it was given."""


class Solve:
    def __init__(
        self, run: Run, request: Request, start: float, y: Floats, deadline: float = math.inf
    ) -> None:
        self.t, self._y, self._end = start, y, float(request.times[-1])
        self._run, self._request, self._deadline = run, request, deadline
        self._span = self._end - start
        self._longest = self._span / _FEWEST_STEPS_WITH_SWITCHES if len(run.held) else math.inf
        self._agenda = Agenda(run, start, y)
        self._steps_taken, self._milestone, self._chatter = 0, start, 0
        self.troughs = Troughs(request.atol, y)

    def integrate(self, record: Record, rates: Derivative, jacobian: Derivative) -> None:
        """Raises `Failed` if the solve cannot go on from `t`."""
        stepper = Stepper(rates, jacobian, self._request, self._longest)
        while True:
            self._restart()
            stop, f = self._agenda.next_stop(self._end), rates(self.t, self._y)
            if not np.isfinite(self._y).all() or (self.t < self._end and not np.isfinite(f).all()):
                raise Failed(Outcome.NOT_FINITE)
            record.present(self.t, self._y)
            if self.t >= self._end:
                self.troughs.end(self.t, self._y, rates)
                return record.end(self.t, self._y)
            self.troughs.note_trickles(self.t, self._y, f, self._span, rates)
            for step in stepper.steps(self.t, self._y, stop):
                change = self._advance(step, len(self._run.held))
                self.troughs.step(step)
                before = stop - self._agenda.leeway(stop) if step.t_new == stop else step.t_new
                record.step(step, min(change, before), self.t)
                if change <= step.t_new:
                    break

    def breakpoints(self) -> Iterator[float]:
        """Follows the time alone, with the state left as the events set it."""
        sizes, jumps = self._run.sizes, False
        while True:
            jumps |= self.t in self._agenda.landmarks[: sizes["tables"]]
            if self._restart() or jumps:
                yield self.t
            if self.t >= self._end:
                return
            stop, jumps = self._agenda.next_stop(self._end), False
            while self.t < stop and not jumps:
                step = Step(self.t, self._y, min(self.t + self._longest, stop), self._y)
                jumps = self._advance(step, sizes["timed_switches"]) <= step.t_new

    def _restart(self) -> bool:
        self._y, fired = self._agenda.run_events(self.t, self._y)
        if self._chatter > self._agenda.most_in_a_row:
            raise Failed(Outcome.ENDLESS_EVENT if fired else Outcome.SLIDING)
        if fired:
            self.troughs.note(self._y)
        return fired

    def _advance(self, step: Step, switches: int) -> float:
        """Takes the step, or the part of it before a switch changes. Returns that time, or infinity."""
        change = first_change(self._run, step, switches) if switches else math.inf
        if change - step.t < 1e-9 * self._span:
            self._chatter += 1
        elif min(change, step.t_new) - step.t >= 1e-9 * self._span:
            self._chatter = 0
        self.t = min(change, step.t_new)
        self._y = step.state_at(self.t)
        self._require_progress()
        return change

    def _require_progress(self) -> None:
        self._steps_taken += 1
        if self._steps_taken % _STALL_STEPS == 0:
            if self.t - self._milestone < _STALL_SHARE * self._span:
                raise Failed(Outcome.STALLED)
            self._milestone = self.t
        if self._request.is_retry and self._steps_taken > _MOST_RETRY_STEPS:
            raise Failed(Outcome.STALLED)
        if time.monotonic() > self._deadline:
            raise OutOfTime
