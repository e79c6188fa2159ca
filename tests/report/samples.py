"""Models that are awkward for a report, each in its own way."""

from pathlib import Path

SPECS = Path(__file__).parents[2] / "specs"

SIR = """
model sir "SIR with births"
time 0 to 200
compartments S = 0.99, I = 0.01, R = 0
parameters beta = 0.5, gamma = 0.15, mu = 0.05, v = 0.1 in [0, 1]
flows
  -> S : (1 - v)*mu
  -> R : v*mu
  S -> I @ beta*I
  I -> R @ gamma
  S, I, R -> @ mu
scenario vaccinated
  v = 0.8
claims in default
  "right": R0 ~ 2.25
  "wrong": R0 ~ 2.50
  R0 > 1
"""

MARKUP = r"""
model markup "<script>alert(1)</script> $x^2$ \input{none} 50% & #1 ~ _ 麻疹 β ≤ é -- @body"
time 0 to 50 "$\bad{$ <b>days</b>"
compartments
  S = 990 "</td><img src=x onerror=alert(1)> \end{tabular} [x] ^^M"
  I = 10 "$\frac{$"
parameters beta1 = 0.3 "100% {a", beta_1 = 0.1, R0 = 2, gamma = 1/7, ω_1 = 2 in [1, inf]
let f = if I > 20 and not t < 5 then beta1/2 else beta1*exp(-t/100)*floor(ω_1)/2
flows
  S -> I @ (f + beta_1)*I/(S + I)*R0
  I -> S @ gamma
events
  at 10: beta1 = beta1/2
  when I > 100: gamma = 0.3
scenario _odd "\newpage $$ <i>"
  gamma = 0.5
claims in default
  "<b>$\x{": R0 > 1 or not stable(dfe)
"""

WITHOUT_VALUES = """
compartments S = 1, I
parameters Lambda, beta, mu, gamma = 0.2
flows
  -> S : Lambda
  S -> I @ beta*I
  I -> @ gamma
  S, I -> @ mu
"""

RESERVOIR = """
compartments S = 1, I, W
parameters Lambda, beta, mu, xi, delta
flows
  -> S : Lambda
  S -> I @ beta*W
  -> W : xi*I
  W -> @ delta
  S, I -> @ mu
"""

IMPORTED_CASES = """
compartments S = 90, I = 10
parameters A = 1, m = 0.1, beta = 0.01, mu = 0.02, gamma = 0.2
flows
  -> S : A
  -> I : 0.1 + m
  S -> I @ beta*I
  I -> S @ gamma
  S, I -> @ mu
"""

PATCHES = """
index patch = 1..14
compartments S[patch] = 990, I[patch] = 10
parameters beta[p in patch] = 0.3 + p/500, gamma = 0.1, m = 0.01
flows
  S[p] -> I[p] @ beta[p]*I[p]/(S[p] + I[p])
  I[p] -> S[p] @ gamma
  I[p] -> I[p + 1] @ m
  I[p] -> I[p - 1] @ m
"""

LONG_NAMES = """
model A_model_of_people_at_home_whose_name_is_as_long_as_those_that_other_programs_write
compartments Susceptible_people_who_stay_at_home_by_day = 99, Infectious_people_who_are_not_yet_detected = 1
parameters rate_of_transmission_between_people_at_home = 0.01, rate_of_recovery_without_any_treatment = 0.2
flows
  Susceptible_people_who_stay_at_home_by_day -> Infectious_people_who_are_not_yet_detected @ (
    rate_of_transmission_between_people_at_home*Infectious_people_who_are_not_yet_detected)
  Infectious_people_who_are_not_yet_detected -> Susceptible_people_who_stay_at_home_by_day @ (
    rate_of_recovery_without_any_treatment)
"""
