"""What a solve keeps, as in include/record.h and include/troughs.h."""

import numpy as np

from epidsl.runtime.arrays import Floats
from epidsl.runtime.interpreted.explicit import Derivative
from epidsl.runtime.interpreted.run import Run
from epidsl.runtime.interpreted.search import may_pass, sample_times, summit
from epidsl.runtime.interpreted.stepping import Step
from epidsl.runtime.request import LEAST_ATOL, Request

# In units of atol.
_LOST_BELOW, _BACK_ABOVE, _TAIL_BELOW = 1e3, 1e5, 1e-8
_SPECK = 1e-100


class Record:
    """Fills one run's trajectories and summaries, which are NaN until then."""

    def __init__(self, run: Run, request: Request, trajectories: Floats, summaries: Floats) -> None:
        self._run, self._request, self._trajectories, self._summaries = run, request, trajectories, summaries
        trajectories[:] = summaries[:] = np.nan
        self._written = 0 if len(request.kept) else len(request.times)
        self._peaks, self._peak_times = np.full(len(request.watched), -np.inf), np.zeros(len(request.watched))

    def step(self, step: Step, outputs_before: float, until: float) -> None:
        times = self._request.times
        while self._written < len(times) and times[self._written] < outputs_before:
            self._write(step.state_at(times[self._written]))
        if len(self._request.watched):
            self._watch_peaks(step, until)

    def present(self, t: float, y: Floats) -> None:
        times = self._request.times
        while self._written < len(times) and times[self._written] <= t:
            self._write(y)

    def end(self, t: float, y: Floats) -> None:
        final = self._run.columns(t, y, self._request.watched)
        self._offer(t, final)
        self._peak_times[np.isnan(self._peaks)] = np.nan
        self._summaries[:] = np.transpose([self._peaks, self._peak_times, final])

    def _write(self, y: Floats) -> None:
        t = self._request.times[self._written]
        self._trajectories[:, self._written] = self._run.columns(t, y, self._request.kept)
        self._written += 1

    def _offer(self, t: float, values: Floats) -> None:
        higher = (values > self._peaks) | np.isnan(values)
        self._peaks[higher], self._peak_times[higher] = values[higher], t

    def _watch_peaks(self, step: Step, until: float) -> None:
        def watched(t: float) -> Floats:
            return self._run.columns(t, step.state_at(t), self._request.watched)

        samples = np.array([watched(t) for t in sample_times(step.t, until)])
        self._offer(step.t, samples[0])
        for column in may_pass(samples, self._peaks):
            t, _ = summit(watched, column, step.t, until)
            self._offer(t, watched(t))
        self._offer(until, samples[-1])


class Troughs:
    """Notices a state that sinks to where atol hides its error and then grows."""

    def __init__(self, atol: float, y: Floats) -> None:
        self._atol = max(atol, LEAST_ATOL)
        self._lost = self._faint(y)
        self.doubtful = False

    def _faint(self, y: Floats) -> np.ndarray:
        return (np.abs(y) < _LOST_BELOW * self._atol) & (y != 0)

    def note(self, y: Floats) -> None:
        self._lost |= self._faint(y)

    def note_trickles(self, t: float, y: Floats, f: Floats, span: float, rates: Derivative) -> None:
        """A steady trickle into an empty state may seed an outbreak, whose early growth atol hides."""
        inflows, moment = np.abs(f) * span, 1e-8 * span
        found = (y == 0) & (inflows > _TAIL_BELOW * self._atol) & (inflows < _BACK_ABOVE * self._atol)
        if found.any():
            self.doubtful |= bool((np.abs(rates(t + moment, y + moment * f)) < 2 * np.abs(f))[found].any())

    def step(self, step: Step) -> None:
        size = np.abs(step.y_new)
        self._lost |= self._faint(step.y_new) & (np.abs(step.y) >= _LOST_BELOW * self._atol)
        self.doubtful |= bool((self._lost & (size > _BACK_ABOVE * self._atol)).any())

    def end(self, t: float, y: Floats, rates: Derivative) -> None:
        """Whether faint states multiply: they still grow when doubled, or from a speck if rounded to 0."""
        if self._lost.any():
            y = np.where(self._lost, np.where(y == 0, _SPECK, 2 * y), y)
            self.doubtful |= self._atol == LEAST_ATOL or bool(
                (np.sign(y) * rates(t, y) > 0)[self._lost].any()
            )
