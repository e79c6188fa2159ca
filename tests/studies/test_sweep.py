import csv
import io
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epidsl
from epidsl.studies.sweeping import job
from epidsl.studies.sweeping.plan import plan_of
from tests.studies.models import CONTACTS, groups_r0, groups_solved, sir_left, sir_peak, sir_solved


def test_a_grid_agrees_with_the_closed_forms(sir):
    found = epidsl.sweep(sir, {"β": (0.05, 0.65, 3), "gamma": [0.1, 0.2]}, summaries="peak(I), final(S)")
    beta, gamma = np.repeat([0.05, 0.35, 0.65], 2), np.tile([0.1, 0.2], 3)
    assert list(found.columns) == ["beta", "gamma", "R0", "peak(I)", "final(S)"]
    assert (found["β"].tolist(), found["gamma"].tolist()) == (beta.tolist(), gamma.tolist())
    np.testing.assert_allclose(found["R0"], beta / gamma)
    np.testing.assert_allclose(found["peak(I)"], sir_peak(beta, gamma), rtol=1e-6)
    np.testing.assert_allclose(found["final(S)"], sir_left(beta, gamma), rtol=1e-6)
    assert found.ok.all() and not found.notes


def test_at_the_time_of_the_peak_the_outbreak_is_at_its_threshold(sir):
    found = epidsl.sweep(sir, {"beta": [0.4]})
    _, infections = sir_solved(found["peak_time(I)"], 0.4, 0.1)
    assert 990 - infections[0] == pytest.approx(1000 / 4, rel=1e-5)


def test_a_scenario_and_values_apply_and_initial_values_follow(sir):
    found = epidsl.sweep(sir, {"v": "0,0.5"}, summaries="peak(S)", scenario="slow", values={"N": 2000})
    np.testing.assert_allclose([found["R0"], found["peak(S)"]], [[6, 3], [1990, 990]])


@pytest.mark.parametrize("varied", ["C*", "C[young,old]"])
def test_strata_events_derived_values_and_formulas(groups, varied):
    vary = {varied: [0.5, 2], "days": [4], "T": [10, 25.5]}
    # By SciPy, which spares a build of the model with these formulas.
    found = epidsl.sweep(groups, vary, summaries=["final(I)", "final(I[old]/I[young])"], method="DOP853")
    for x, _, switch, r0, total, ratio in zip(*found.columns.values(), strict=True):
        contacts = x * CONTACTS if varied == "C*" else np.array([[5, x], [2, 3]])
        young, old = groups_solved([60], contacts, days=4, switch=switch)[:, 0]
        assert (r0, total, ratio) == pytest.approx((groups_r0(contacts, 4), young + old, old / young), 1e-5)
    assert "without events" in found.notes[0]


@pytest.mark.slow
def test_the_peak_of_a_formula_is_compiled_too(sir):
    found = epidsl.sweep(sir, {"beta": [0.3, 0.6]}, summaries="peak(100*I/N)")
    np.testing.assert_allclose(found["peak(100*I/N)"], sir_peak(found["beta"], 0.1) / 10, rtol=1e-6)


def test_failed_runs_are_marked_and_spare_the_others(sir):
    with pytest.warns(UserWarning, match="1 of 3 runs failed"):
        found = epidsl.sweep(sir, {"I0": [10, 2000, 20]})
    assert (found.ok.tolist(), list(found.errors)) == ([True, False, True], [1])
    np.testing.assert_allclose(found["peak(I)"], sir_peak(0.3, 0.1, i0=np.array([10, np.nan, 20])), rtol=1e-6)
    assert "I0 = 2000" in found.notes[0]


@pytest.mark.parametrize("sampler", ["lhs", "sobol"])
@settings(max_examples=10, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), power=st.integers(1, 7), batch=st.integers(1, 50))
def test_a_sample_has_one_point_in_each_slice_whatever_the_batches(sir, sampler, seed, power, batch):
    count, vary = 2**power, {"beta": (1, 3), "gamma": (0.01, 1, "log")}
    design = plan_of(sir, vary, "R0", job.Solver(), count, sampler, seed).design
    (points,) = design.batches(count)
    np.testing.assert_array_equal(np.concatenate(list(design.batches(batch))), points)
    for shares in ((points[:, 0] - 1) / 2, np.log10(points[:, 1]) / 2 + 1):
        assert sorted((shares * count).astype(int)) == list(range(count))


def test_the_seed_decides_the_sample(sir):
    first, again, other = (
        epidsl.sweep(sir, {"beta": (0, 1)}, summaries="R0", samples=5, seed=seed)["beta"].tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


HEAD = "compartments S = 990, I = 10, J = 0\nparameters gamma = 0.1, "
BIRTHS = "\nflows\n -> S : 2000*x\n S, I -> @ x\n S -> I @ 0.3*I/1000\n I -> @ gamma"


@pytest.mark.parametrize("repeats", [1, 500], ids=["searched", "from a formula"])
@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        ("x = 0.1" + BIRTHS, [0, 0.2], [3, 2]),
        ("x = 0" + BIRTHS, [0, 0.2], [3, 2]),
        ("x = 0.1\nflows\n S -> I @ 0.3*I/1000 + x\n I -> @ gamma", [0, 0.1], [3, np.nan]),
        ("x = 0\nflows\n S -> I @ 0.3*I/1000 + x\n I -> @ gamma", [0, 0.1], [3, np.nan]),
        ("x = 1\nflows\n S -> I @ (if x > 2 then x else 0)*I/1000\n I -> @ gamma", [1, 3], [0, 30]),
        (
            "x = 1\nflows\n S -> I @ 0.3*I/1000\n S -> J @ max(0, x - 2)*J/1000\n I, J -> @ gamma",
            [1, 3],
            [3, 10],
        ),
    ],
    ids=["births stop", "births start", "imports stop", "imports start", "a condition", "a second strain"],
)
def test_r0_follows_flows_that_a_value_switches_on_or_off(text, values, expected, repeats):
    found = epidsl.sweep(epidsl.loads(HEAD + text), {"x": values * repeats}, summaries="R0")
    np.testing.assert_allclose(found["R0"], expected * repeats)


def test_strains_that_are_never_on_together_get_a_note():
    flows = "S -> I @ max(0, 2 - x)*I/1000\n S -> J @ max(0, x - 2)*J/1000\n I, J -> @ gamma"
    found = epidsl.sweep(epidsl.loads(f"{HEAD}x = 1\nflows\n {flows}"), {"x": [1, 3]}, summaries="R0")
    assert "R0 counts only those into I" in found.notes[0]


def test_a_model_without_infection_has_no_r0_and_says_why():
    found = epidsl.sweep(epidsl.loads(HEAD + "\n x = 1\nflows S -> I @ x"), {"x": [1]}, summaries="R0")
    assert np.isnan(found["R0"]).all() and found.notes[0].startswith("R0 is not defined")


def test_csv_and_json_hold_the_same_rows(epidsl_command, sir_file):
    call = ("sweep", sir_file, "--vary", "I0=10,2000", "--summary", "peak(I)")
    table, document = epidsl_command(*call), json.loads(epidsl_command(*call, "--json").stdout)
    header, good, bad = csv.reader(io.StringIO(table.stdout))
    assert (table.exit, header) == (0, ["I0", "R0", "peak(I)", "ok"])
    assert list(map(float, good)) == pytest.approx([10, 3, float(sir_peak(0.3, 0.1)), 1])
    assert bad == ["2000.0", "nan", "nan", "0"] and "1 of 2 runs failed" in table.stderr
    assert list(document) == ["model", "scenario", "design", "seed", "columns", "rows", "failed", "notes"]
    first, second = document["rows"]
    assert first == dict(zip(header, map(float, good), strict=True)) | {"error": None}
    assert (second["peak(I)"], second["ok"], document["failed"]) == (None, False, 1) and second["error"]


def test_a_sweep_in_which_every_run_fails_exits_with_1(epidsl_command, sir_file):
    assert epidsl_command("sweep", sir_file, "--vary", "I0=2000,3000").exit == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--vary bta=0:1", "did you mean beta"),
        ("--vary beta", "is missing"),
        ("--vary beta=0:1:2.5", "N counts the values"),
        ("--vary beta=0:1:log", "above zero"),
        ("--vary beta=0:inf", "finite"),
        ("--vary v=0:2", "outside its domain"),
        ("--vary beta=0:1 --vary β=0:1", "named twice"),
        ("--vary beta=1,2 --samples 5", "has a list"),
        ("--vary beta=0:1 --sampler sobol", "--samples"),
        ("--vary beta=0:1 --summary mean(I)", "peak_time"),
        ("--vary beta=0:1 --summary peak(Q)", "Q"),
        ("--vary beta=0:1 --until -1", "after the model's start"),
        ("--vary beta=0:1:99999 --vary gamma=0:1:99999", "use --samples"),
    ],
)
def test_a_wrong_call_names_its_cause_and_keeps_the_old_file(epidsl_command, sir_file, options, cause):
    old = sir_file.with_name("old.csv")
    old.write_text("old")
    outcome = epidsl_command("sweep", sir_file, "-o", old, *options.split())
    assert (outcome.exit, old.read_text()) == (2, "old") and cause in outcome.stderr


def test_memory_does_not_grow_with_the_rows(epidsl_command, sir_file, monkeypatch):
    monkeypatch.setattr(job, "_MOST_RUNS_IN_BATCH", 256)
    output = sir_file.with_name("runs.csv")

    def peak_bytes(runs):
        options = f"--vary beta=0.1:1 --vary gamma=0.1:1 --samples {runs} --sampler sobol --until 5"
        tracemalloc.start()
        try:
            assert epidsl_command("sweep", sir_file, "-o", output, *options.split()).exit == 0
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    epidsl_command("sweep", sir_file, "--vary", "beta=0.1:1", "--samples", 2)  # imports and the build
    few, many = peak_bytes(1000), peak_bytes(11_000)
    assert len(output.read_text().splitlines()) == 11_001
    assert many - few < 10_000 * 8  # less than one number for each further run


def test_progress_counts_up_to_the_total(sir, monkeypatch):
    monkeypatch.setattr(job, "_MOST_RUNS_IN_BATCH", 8)
    told = []
    epidsl.sweep(sir, {"beta": (0, 1, 20)}, progress=lambda *counts: told.append(counts))
    assert told == [(8, 20), (16, 20), (20, 20)]


def test_a_heat_map_has_the_first_range_across(sir):
    figure = epidsl.sweep(sir, {"beta": [0.6, 0.2, 0.4], "gamma": [0.1, 0.2]}, summaries="R0").plot()
    np.testing.assert_allclose(figure.axes[0].collections[0].get_array(), [[2, 4, 6], [1, 2, 3]])


def test_bands_show_the_median_run(sir):
    vary = {"I0": (1, 101)}
    found = epidsl.sweep(sir, vary, samples=201, summaries="final(I)", values={"beta": 0}, until=10)
    times, median = found.plot().axes[0].lines[0].get_data()
    np.testing.assert_allclose(median, 51 * np.exp(-0.1 * times), rtol=0.01)


def test_the_command_saves_its_plot(epidsl_command, sir_file):
    plot = sir_file.with_name("sweep.png")
    outcome = epidsl_command("sweep", sir_file, "--vary", "beta=0:1:3", "--summary", "R0", "--plot", plot)
    assert outcome.exit == 0 and plot.read_bytes().startswith(b"\x89PNG")
