"""How a run can end."""

import enum

from epidsl.errors import SolveError


class Outcome(enum.IntEnum):
    """As in include/solver.h, up to NO_MEMORY."""

    SOLVED = 0
    NOT_FINITE = enum.auto()
    STEP_TOO_SMALL = enum.auto()
    STALLED = enum.auto()
    ENDLESS_EVENT = enum.auto()
    SLIDING = enum.auto()
    BAD_SCHEDULE = enum.auto()
    NO_MEMORY = enum.auto()
    BAD_VALUE = enum.auto()


_CAUSES = {
    Outcome.NOT_FINITE: "a rate or a state is not a finite number; look for a division by zero, "
    "a logarithm or root of a negative number, or growth without bound",
    Outcome.STEP_TOO_SMALL: "the step size fell to the precision of t; the solution may grow without bound "
    "here, or the tolerances may be too tight",
    Outcome.STALLED: "the steps are so short that the solve would not finish; if the model is stiff use the "
    "method auto or stiff, and otherwise look for a condition or an event that keeps switching",
    Outcome.ENDLESS_EVENT: "an event fires without end, since its condition turns true again at once",
    Outcome.SLIDING: "a condition switches back and forth without end, since the rates on each side of it "
    "lead back to it; replace the jump with a ramp, such as min(1, x/width)",
    Outcome.BAD_SCHEDULE: "an event's time is not a number, or its period is not positive",
    Outcome.NO_MEMORY: "there is not enough memory for the stiff method's matrix; use the method nonstiff",
    Outcome.BAD_VALUE: "a value is not finite or is outside its domain",
}


def failure(outcome: float, time: float) -> SolveError:
    return SolveError(float(time), _CAUSES[Outcome(int(outcome))])
