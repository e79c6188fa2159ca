"""A solve that cannot go on says when and why, and never hangs."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import epidsl
from tests.runtime.support import ROOT, module_of, solve_by

FAULTY = """
compartments idle = 1, blows = 1, falls = 1, slides = 1, resets, fast = 1, a, b
parameters growth = 0, fall = 0, slide = 0, reset = 0, speed = 0, loop = 0, period = 1000, next = 1000
equations
  blows' = growth*blows^2
  falls' = -fall
  idle' = sqrt(falls - 0.5)
  slides' = if slides > 0 then -slide else slide
  resets' = reset
  fast' = -speed*(fast - 0.5)
events
  when resets > 3: resets = 3
  at 4: a = loop
  when a > 0: a = 0, b = 1
  when b > 0: a = 1, b = 0
  at 5: period = next
  every period: a = a
"""
LOOSE = {"rtol": 1e-8, "atol": 1e-10}


@pytest.mark.parametrize("route", ["auto", "stiff", "sweep", "RK45", "uncompiled"])
@pytest.mark.parametrize(
    ("values", "when", "cause"),
    [
        ({"growth": 0.5}, 2, "without bound"),
        ({"fall": 0.25}, 2, "not a finite number|step size"),
        ({"slide": 1}, 1, "back and forth"),
        ({"reset": 1}, 3, "fires without end"),
        ({"loop": 1}, 4, "fires without end"),
        ({"next": 0}, 5, "period is not positive"),
    ],
    ids=["blow-up", "nan", "sliding", "chatter", "cascade", "period"],
)
def test_the_error_has_the_time_and_the_cause(route, values, when, cause):
    with pytest.raises(epidsl.SolveError, match=cause) as caught:
        solve_by(route, FAULTY, [10], ["idle"], LOOSE, **values)
    assert caught.value.time == pytest.approx(when, rel=1e-4)


def test_an_explicit_method_gives_up_on_a_very_stiff_model():
    system = module_of(FAULTY).System(speed=1e12)
    with pytest.raises(epidsl.SolveError, match="if the model is stiff"):
        system.solve([10], "nonstiff")
    assert system.solve([10])["fast"][0] == pytest.approx(0.5)


def test_a_failed_run_is_marked_and_spoils_no_other():
    system, growth = module_of(FAULTY).System(), np.array([0.01, 0.5, np.nan, 0.02, -1, 0.05])
    runs = system.sweep({"growth": growth}, [1, 10], columns=["blows"], summaries=["blows"])
    assert runs.ok.tolist() == [True, False, False, True, False, True]
    assert runs.final("blows")[runs.ok] == pytest.approx(1 / (1 - 10 * growth[runs.ok]))
    assert runs["blows"][1] == pytest.approx([2, np.nan], nan_ok=True)
    assert np.isnan(runs.peak("blows")[~runs.ok]).all()
    assert runs.error(0) is None
    assert "outside its domain" in runs.error(4).cause


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot be sent Ctrl-C on its own")
@pytest.mark.parametrize(
    "call",
    ["long.solve([10], 'nonstiff')", "long.sweep({'idle': [1] * 100_000}, [10], 'nonstiff', threads=2)"],
)
def test_ctrl_c_stops_a_long_solve(call):
    module_of(FAULTY).System().sweep({"idle": [1]}, [1])
    code = f"""
import epidsl, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
long = epidsl.compile(epidsl.loads({FAULTY!r})).System(speed=3e7)
print(flush=True)
{call}
print("finished")
"""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": ROOT, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **options) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            out, error = process.communicate(timeout=5)
        finally:
            process.kill()
    assert "KeyboardInterrupt" in error
    assert "finished" not in out
