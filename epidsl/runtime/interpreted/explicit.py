"""The pair of include/explicit.h, with the face of a SciPy solver.

Importing SciPy's takes longer than most solves do, so a model that is not stiff runs on this.
"""

from collections.abc import Callable

import numpy as np

from epidsl.runtime.arrays import Floats

Derivative = Callable[[float, Floats], Floats]

C = (0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1)
A = [np.array(row) for row in (
    (),
    (0.161,),
    (-0.008480655492356989, 0.335480655492357),
    (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
    (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
    (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383),
    (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081, 2.324710524099774),
)]  # fmt: skip
ERROR = np.array((
    -0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995, -0.1447110071732629,
    0.5823571654525552, -0.45808210592918697, 0.015151515151515152,
))  # fmt: skip
DENSE = np.array((
    (1, 0, 0, 0, 0, 0, 0),
    (-2.763706197274826, 0.1317, 3.9302962368947516, -12.411077166933676, 37.50931341651104,
     -27.896526289197286, 1.5),
    (2.9132554618219126, -0.2234, -5.941033872131505, 30.33818863028232, -88.1789048947664,
     65.09189467479366, -4),
    (-1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928,
     -34.87065786149661, 2.5),
))  # fmt: skip


class Tsit5:
    def __init__(
        self,
        rates: Derivative,
        t: float,
        y: Floats,
        stop: float,
        *,
        rtol: float,
        atol: Floats,
        max_step: float,
        first_step: float,
    ) -> None:
        self.t, self.y, self.status = t, y, "running"
        self._rates, self._stop, self._rtol, self._atol, self._longest = rates, stop, rtol, atol, max_step
        self._h, self._last_error = first_step, 1.0
        self._stages = np.empty((len(C), len(y)))
        self._stages[-1] = rates(t, y)

    def step(self) -> None:
        t, y, stages = self.t, self.y, self._stages
        stages[0] = stages[-1]
        while True:
            h = min(self._h, self._longest)
            t_new = self._stop if t + 1.01 * h >= self._stop else t + h
            h = t_new - t
            for stage in range(1, len(C)):
                y_new = y + h * (A[stage] @ stages[:stage])
                stages[stage] = self._rates(t_new if C[stage] == 1 else t + C[stage] * h, y_new)
            scaled = h * (ERROR @ stages) / (self._atol + self._rtol * np.maximum(np.abs(y), np.abs(y_new)))
            error = max(float(scaled @ scaled), 1e-18)
            if error <= 1:
                break
            self._h = h * max(0.2, 0.87 * error**-0.1)
            if self._h < 4 * np.spacing(abs(t)) + 1e-200:
                self.status = "failed"
                return
        self._h = h * min(8, 0.9 * error**-0.07 * self._last_error**0.04)
        self._last_error, self._taken = max(error, 1e-8), (t, y, h)
        self.t, self.y, self.status = t_new, y_new, "finished" if t_new == self._stop else "running"

    def stiffness(self) -> float:
        """The last step times the rate of the mode that limits it, which is the one its error lies along."""
        h, tolerance = self._taken[2], self._atol + self._rtol * np.abs(self.y)
        point = self.y + 100 * h * (ERROR @ self._stages)
        change = self._rates(self.t, point) - self._stages[-1]
        return float(h * np.linalg.norm(change / tolerance) / np.linalg.norm((point - self.y) / tolerance))

    def dense_output(self) -> Callable[[float], Floats]:
        start, y, h = self._taken
        weights, powers = h * (DENSE @ self._stages), np.arange(1, len(DENSE) + 1)
        return lambda t: y + ((t - start) / h) ** powers @ weights
