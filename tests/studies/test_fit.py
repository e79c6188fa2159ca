import datetime
import json
import pickle
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import epidsl
from benchmarks.coverage import NOISE, coverage
from tests.studies.models import CONTACTS, GROUPS, SIR, groups_r0, groups_solved, sir_solved

SHARED = Path(__file__).parents[3] / "shared" / "data"
DAYS = np.arange(0.0, 61, 4)
ILL, INFECTIONS = sir_solved(DAYS, 0.5, 0.2)
COUNTS = np.random.default_rng(0).negative_binomial(10, 10 / (10 + ILL[1:])).astype(float)
NOISY = {"t": DAYS[1:], "ill": COUNTS}
RATES = {"estimate": "beta,gamma", "observe": {"ill": "I"}}
TRUTH = pytest.approx({"beta": 0.5, "gamma": 0.2}, rel=1e-5)


def as_declared(model, *names):
    return [np.array(epidsl.compile(model, build=False).System("fitted").values[name]) for name in names]


@pytest.mark.parametrize(
    ("column", "formula", "numbers"),
    [
        ("x", "I", ILL),
        ("x", "C", INFECTIONS),
        ("x", "rho*increase(C)", np.diff(INFECTIONS, prepend=np.nan) / 2),
        ("x", "-increase(S)/N", np.diff(INFECTIONS, prepend=np.nan) / 1000),
        ("increase(x)", "increase(C)", INFECTIONS + 77),
    ],
)
def test_prevalence_totals_and_incidence_give_the_truth(sir, column, formula, numbers):
    found = epidsl.fit(sir, {"t": DAYS, "x": numbers}, estimate="beta,gamma", observe={column: formula})
    assert found.values == TRUTH and found.converged
    assert found.r0.value == pytest.approx(2.5, rel=1e-5)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(gamma=st.floats(0.05, 1), r0=st.floats(1.3, 8), i0=st.floats(0.5, 50), guess=st.floats(-2, 2))
def test_the_truth_is_found_from_a_poor_guess(sir, gamma, r0, i0, guess):
    times = np.linspace(1, 12, 20) / gamma
    ill, cases = sir_solved(times, r0 * gamma, gamma, i0=i0)
    found = epidsl.fit(
        sir,
        {"t": times, "ill": ill, "cases": cases},
        estimate=["beta", "gamma", "I0"],
        observe={"ill": "I", "cases": "C"},
        values={"beta": 10**guess},
        intervals=False,
    )
    assert found.values == pytest.approx({"beta": r0 * gamma, "gamma": gamma, "I0": i0}, rel=1e-4)


def loss_by_scipy(loss, beta, gamma, dispersion=None):
    mean = sir_solved(DAYS[1:], beta, gamma)[0]
    if loss == "squares":
        return ((mean - COUNTS) ** 2).sum()
    if loss == "poisson":
        return -stats.poisson.logpmf(COUNTS, mean).sum()
    return -stats.nbinom.logpmf(COUNTS, 1 / dispersion, 1 / (1 + dispersion * mean)).sum()


@pytest.mark.parametrize("loss", ["squares", "poisson", "negbin"])
def test_the_estimate_is_a_minimum_of_scipys_loss(sir, loss):
    found = epidsl.fit(sir, NOISY, **RATES, loss=loss)
    best = np.array([x.value for x in (*found.estimates.values(), *found.dispersions.values())])
    least = loss_by_scipy(loss, *best)
    assert found.loss == pytest.approx(least, rel=1e-6)
    for move in (*np.eye(len(best)), *-np.eye(len(best))):
        assert loss_by_scipy(loss, *best * (1 + 5e-4 * move)) > least


@pytest.mark.parametrize("loss", ["squares", "poisson"])
def test_at_each_limit_the_profile_has_risen_by_the_cutoff(sir, loss):
    found, freedom = epidsl.fit(sir, NOISY, **RATES, loss=loss, level=0.9), len(COUNTS) - 2
    rise = (
        stats.chi2.ppf(0.9, 1) / 2
        if loss == "poisson"
        else found.loss / freedom * stats.t.ppf(0.95, freedom) ** 2
    )
    profiles = [
        (found.estimates["beta"], lambda gamma, beta: loss_by_scipy(loss, beta, gamma)),
        (found.r0, lambda gamma, r0: loss_by_scipy(loss, r0 * gamma, gamma)),
    ]
    for interval, profile in profiles:
        assert interval.low < interval.value < interval.high
        for limit in (interval.low, interval.high):
            least = optimize.minimize_scalar(profile, bounds=(0.1, 0.4), args=(limit,)).fun
            assert least - found.loss == pytest.approx(rise, rel=2e-3)


def test_the_critical_vaccination_level_follows_from_r0(sir):
    found = epidsl.fit(sir, NOISY, **RATES, loss="negbin", thresholds="v")
    np.testing.assert_allclose(astuple(found.thresholds["v"]), 1 - 1 / np.array(astuple(found.r0)), rtol=2e-4)


def test_a_threshold_that_does_not_exist_is_explained(sir):
    found = epidsl.fit(sir, NOISY, **RATES, thresholds="rho")
    assert found.thresholds["rho"].value is None and "no value of rho" in " ".join(found.notes)


def test_a_row_that_repeats_the_initial_value_does_not_narrow_the_intervals(sir):
    longer = epidsl.fit(sir, {"t": DAYS, "ill": [10, *COUNTS]}, **RATES)
    assert astuple(longer.r0) == pytest.approx(astuple(epidsl.fit(sir, NOISY, **RATES).r0), rel=1e-4)


@pytest.mark.parametrize("loss", list(NOISE))
def test_the_intervals_hold_the_truth_about_as_often_as_they_claim(sir, loss):
    """Of 30 sets, fewer than 25 would be held about once in 300 times."""
    generator, held, widths, values = np.random.default_rng(1), 0, [], []
    mean = sir_solved(DAYS[1:], 0.5, 0.2, n=20_000)[0]
    for _ in range(30):
        data = {"t": DAYS[1:], "ill": NOISE[loss](generator, mean)}
        r0 = epidsl.fit(sir, data, **RATES, loss=loss, values={"N": 20_000}, starts=1).r0
        held += r0.low <= 2.5 <= r0.high
        widths.append(r0.high - r0.low)
        values.append(r0.value)
    assert held >= 25
    # Nor are they needlessly wide. Where the noise is estimated too, the quantile is Student's.
    quantile = stats.norm.ppf(0.975) if loss == "poisson" else stats.t.ppf(0.975, len(mean) - 2)
    assert np.mean(widths) == pytest.approx(2 * quantile * np.std(values, ddof=1), rel=0.4)


@pytest.mark.slow
@pytest.mark.parametrize("loss", list(NOISE))
def test_coverage_on_the_example(loss):
    assert all(0.91 <= share <= 0.985 for share in coverage(loss, 400).values())


def test_beta_and_n_cannot_be_told_apart(sir):
    options = {"observe": {"ill": "I"}, "values": {"S": 990}}
    found = epidsl.fit(sir, NOISY, estimate="beta,N,gamma", **options)
    assert found.unidentifiable == (("beta", "N"),) and "only beta/N is determined" in found.notes[0]
    assert astuple(found.estimates["N"]) == (pytest.approx(1000), 0, None)
    # What the data do determine is as it would be with N known.
    known = epidsl.fit(sir, NOISY, estimate="beta,gamma", **options)
    assert found.values["beta"] == pytest.approx(known.values["beta"], rel=1e-4)
    assert astuple(found.r0) == pytest.approx(astuple(known.r0), rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_search_that_drifts_along_a_ratio_still_names_it(sir, seed):
    data = {"t": DAYS[1:], "ill": np.random.default_rng(seed).poisson(ILL[1:])}
    options = {"values": {"S": 990}, "loss": "negbin", "intervals": False}
    found = epidsl.fit(sir, data, estimate="beta,N,gamma", observe={"ill": "I"}, seed=seed, **options)
    assert (found.unidentifiable, found.values["N"]) == ((("beta", "N"),), pytest.approx(1000))


def test_a_parameter_without_effect_is_said_to_be_arbitrary(sir):
    found = epidsl.fit(sir, NOISY, estimate="beta,gamma,rho", observe={"ill": "I"})
    assert found.unidentifiable == (("rho",),) and astuple(found.estimates["rho"]) == pytest.approx(
        (0.5, 0, 1)
    )


def test_an_estimate_stays_in_its_domain_and_its_bounds(sir):
    data, known = {"t": DAYS, "ill": 1.2 * ILL}, {"beta": 0.5, "gamma": 0.2}
    for estimate, end in (("rho", 1), ("rho=0.1:0.7", 0.7), ({"rho": (0.1, 0.7)}, 0.7)):
        found = epidsl.fit(sir, data, estimate=estimate, observe={"ill": "rho*I"}, values=known)
        assert found.values["rho"] == pytest.approx(end) and found.estimates["rho"].high == end
        assert "at the end of its range" in found.notes[0]


def test_strata_an_events_time_and_a_derived_rate(groups):
    times, contacts = np.arange(2.0, 60, 2), 1.3 * CONTACTS
    young, old = groups_solved(times, contacts, days=4, cut=0.3, switch=13.4)
    data, observe = {"day": times, "a": young, "b": old}, {"a": "I[young]", "b": "I[old]"}
    found = epidsl.fit(groups, data, estimate="C*,days,cut,T", observe=observe, intervals=False)
    assert [x.value for x in found.estimates.values()] == pytest.approx([1.3, 4, 0.3, 13.4], rel=1e-4)
    assert found.r0.value == pytest.approx(groups_r0(contacts, 4), rel=1e-4)
    pasted = as_declared(epidsl.loads(GROUPS + found.scenario_block), "C", "gamma")
    np.testing.assert_allclose(pasted[0], contacts, rtol=1e-4)
    assert pasted[1] == pytest.approx(1 / 4, rel=1e-4)


def test_the_scenario_repeats_what_was_set_beside_what_was_estimated(groups):
    times, contacts = np.arange(2.0, 60, 2), np.array([[6, 1], [2, 4]])
    data = {"t": times, "a": groups_solved(times, contacts)[0]}
    found = epidsl.fit(
        groups, data, estimate="C[young,young]", observe={"a": "I[young]"}, values={"C[old,old]": 4}
    )
    np.testing.assert_allclose(
        as_declared(epidsl.loads(GROUPS + found.scenario_block), "C")[0], contacts, rtol=1e-5
    )


def dated(rows):
    return {"date": [datetime.date(2024, 2, 20) + datetime.timedelta(day) for day in DAYS[rows]]}


def test_dated_incidence_starts_one_step_before_its_first_row_even_if_blank(sir):
    data = dated(slice(1, None)) | {"new": [None, *np.diff(INFECTIONS)[1:]]}
    found = epidsl.fit(sir, data, estimate="beta,gamma", observe={"new": "increase(C)"})
    assert (found.start, found.values) == ("2024-02-20", TRUTH)


@pytest.mark.parametrize("step", [None, "rows"])
def test_an_absent_row_is_a_missing_report_or_is_counted_in_the_next(sir, step):
    rows = np.delete(np.arange(1, len(DAYS)), [3, 7])
    new = np.diff(INFECTIONS[rows], prepend=0) if step else np.diff(INFECTIONS)[rows - 1]
    found = epidsl.fit(
        sir, dated(rows) | {"new": new}, estimate="beta,gamma", observe={"new": "increase(C)"}, step=step
    )
    assert found.values == TRUTH and ("--step rows" in " ".join(found.notes)) == (step is None)


def test_start_and_until_choose_the_rows(sir):
    data = dated(slice(2, None)) | {"ill": [*ILL[2:-1], 1e6]}
    assert epidsl.fit(sir, data, **RATES, start="20 February 2024", until="2024-04-19").values == TRUTH


def test_times_in_weeks_are_converted_to_the_models_days(sir):
    assert epidsl.fit(sir, {"week": DAYS / 7, "ill": ILL}, **RATES).values == TRUTH


@pytest.mark.parametrize(
    ("numbers", "formula", "loss", "advice"),
    [
        (COUNTS, "I", "poisson", "try --loss negbin"),
        (np.cumsum(COUNTS), "C", "squares", "running total"),
        (COUNTS + 0.5, "I", "negbin", "not all whole numbers"),
    ],
)
def test_data_that_break_an_assumption_get_a_note(sir, numbers, formula, loss, advice):
    found = epidsl.fit(
        sir, NOISY | {"ill": numbers}, estimate="beta,gamma", observe={"ill": formula}, loss=loss
    )
    assert advice in " ".join(found.notes)


def test_the_plot_has_the_data_and_the_solution_between_them(sir):
    found = pickle.loads(pickle.dumps(epidsl.fit(sir, NOISY, **RATES)))
    data, line = found.plot().axes[0].lines
    np.testing.assert_array_equal(data.get_data(), [DAYS[1:], COUNTS])
    assert len(line.get_xdata()) > 100
    np.testing.assert_allclose(line.get_ydata(), sir_solved(line.get_xdata(), **found.values)[0], rtol=1e-6)


@pytest.fixture
def fit_command(epidsl_command, sir_file):
    """On a table as a spreadsheet in much of the world would save it."""
    days = zip(dated(slice(None))["date"], ILL, strict=True)
    rows = [f"{day:%d/%m/%Y};{ill:.6f};-1".replace(".", ",") for day, ill in days]
    table = sir_file.with_name("table.csv")
    table.write_text("\n".join(["Ward report", "", "Date;ILL;change", *reversed(rows)]), encoding="utf-16")
    return lambda options: epidsl_command("fit", sir_file, table, *options.split())


def test_the_command_gives_json(fit_command):
    document = json.loads(fit_command("--estimate beta,gamma --observe ill=I --threshold v --json").stdout)
    assert list(document) == [
        "model", "scenario", "estimates", "r0", "thresholds", "dispersions", "loss", "loss_name", "level",
        "converged", "unidentifiable", "start", "scenario_block", "curves", "notes",
    ]  # fmt: skip
    assert {name: x["value"] for name, x in document["estimates"].items()} == TRUTH
    assert document["thresholds"]["v"] == pytest.approx({"value": 0.6, "low": 0.6, "high": 0.6}, rel=1e-4)
    assert list(document["curves"]["ill"]) == ["formula", "t", "observed", "fitted"]


def test_the_printed_scenario_can_be_pasted(fit_command):
    printed = fit_command("--estimate beta --observe ill=I --scenario slow --set gamma=1/5").stdout
    pasted = epidsl.loads(SIR + printed[printed.index("scenario fitted") :])
    assert as_declared(pasted, "beta", "gamma") == pytest.approx([0.5, 0.2], rel=1e-5)


@pytest.mark.parametrize(
    ("options", "code", "cause"),
    [
        ("--estimate bta --observe ill=I", 2, "did you mean beta"),
        ("--estimate beta,β --observe ill=I", 2, "named twice"),
        ("--estimate v=0:2 --observe ill=I", 2, "outside its domain"),
        ("--estimate beta --observe ill", 2, "COLUMN=EXPR"),
        ("--estimate beta --observe sick=I", 2, "line 3"),
        ("--estimate beta --observe ill=increase(C", 2, "never closed"),
        ("--estimate beta --observe ill=I --loss normal", 2, "poisson"),
        ("--estimate beta --observe change=I --loss poisson", 2, "needs counts"),
        ("--estimate beta --observe ill=I --start 3", 2, "needs a date"),
        ("--estimate beta --observe ill=I --start 2025-01-01", 2, "before the model's start"),
        ("--estimate beta,gamma --observe ill=I --until 2024-02-24", 2, "need more numbers"),
        ("--estimate beta --observe ill=log(-I)", 1, "failed from every start"),
        ("--estimate beta --observe ill=I --budget 1e-9", 1, "did not converge"),
    ],
)
def test_a_wrong_call_or_a_failure_names_its_cause(fit_command, options, code, cause):
    outcome = fit_command(options)
    assert outcome.exit == code and cause in outcome.stderr


@pytest.mark.skipif(not SHARED.is_dir(), reason="the real outbreak data is not here")
def test_the_plague_at_eyam_agrees_with_least_squares(sir):
    path = SHARED / "eyam_plague_1666.csv"
    times, healthy, ill, _ = np.loadtxt(path, delimiter=",", skiprows=1).T

    def misses(rates):
        solved, infections = sir_solved(times, *rates, n=261, i0=7)
        return np.concatenate([solved - ill, 254 - infections - healthy])

    found = epidsl.fit(
        sir, path, estimate="beta,gamma", observe={"S": "S", "I": "I"}, values={"N": 261, "I0": 7}
    )
    assert list(found.values.values()) == pytest.approx(optimize.least_squares(misses, [4, 3]).x, rel=1e-4)
