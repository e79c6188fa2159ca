from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from epidsl.analysis.budget import Budget, OutOfReach
from tests.analysis.support import SIR, analysed, has_note


def stubborn():
    while True:
        with suppress(Exception):
            sum(range(100))


def test_a_step_that_never_ends_is_stopped_even_in_another_thread():
    with ThreadPoolExecutor(1) as pool, pytest.raises(OutOfReach, match="budget"):
        pool.submit(Budget(0.2).run, stubborn).result(timeout=60)


def test_a_step_after_a_stopped_one_runs():
    budget = Budget(2)
    with pytest.raises(OutOfReach):
        budget.run(stubborn, share=0.05)
    assert [budget.run(lambda k=k: k) for k in range(100)] == list(range(100))


def test_with_no_budget_the_numbers_still_come():
    analysis = analysed(SIR, budget=0)
    assert analysis.r0.formula is None
    assert analysis.r0.value == pytest.approx(0.005 * 100 / 0.12)
    assert [e.state["S"] for e in analysis.equilibria] == pytest.approx([100, 0.12 / 0.005])
    assert analysis.thresholds["beta"] == pytest.approx(0.12 / 100)
    assert has_note(analysis, "budget")
    assert has_note(analysis, "numeric search")
    assert {theorem.verdict for theorem in analysis.theorems} == {"undecided"}


def test_an_interruption_inside_a_finaliser_is_quiet_and_repeated(monkeypatch):
    class Endless:
        def __del__(self):
            while True:
                pass

    def step():
        Endless()
        while True:
            pass

    reported = []
    monkeypatch.setattr("sys.unraisablehook", reported.append)
    with pytest.raises(OutOfReach):
        Budget(0.2).run(step)
    assert reported == []
