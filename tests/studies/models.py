"""The few models that the tests of sweeps and fits compile, and their solutions by other means."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import lambertw

SIR = """
model town
time 0 to 400 "days"
compartments S = (1 - v)*N - I0, I = I0, R = v*N, C = 0
parameters beta = 0.3, gamma = 0.1, N = 1000, I0 = 10, v = 0 in [0, 1], rho = 0.5 in [0, 1]
flows
  S -> I @ beta*I/N
  I -> R @ gamma
    -> C : beta*S*I/N
scenario slow
  gamma = 0.05
"""

GROUPS = """
time 0 to 60
index age = young, old
compartments S[age] = [600, 400], I[age] = [5, 0]
parameters
  C[age, age] = [[5, 1], [2, 3]]
  p = 0.05, days = 5, gamma = 1/days, cut = 0.5 in [0, 1], T = 20
flows
  S[a] -> I[a] @ p*sum(C[a, j]*I[j] for j in age)/500
  I[a] -> @ gamma
events
  at T: p = cut*p
"""
CONTACTS = np.array([[5, 1], [2, 3]])
_TIGHT = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-12}


def sir_peak(beta, gamma, n=1000, i0=10):
    s0, threshold = n - i0, n * gamma / beta
    return np.where(s0 > threshold, n - threshold * (1 + np.log(s0 / threshold)), i0)


def sir_left(beta, gamma, n=1000, i0=10):
    """The susceptibles when the outbreak is over."""
    r0 = beta / gamma
    return -n / r0 * lambertw(-r0 * (n - i0) / n * np.exp(-r0)).real


def sir_solved(times, beta, gamma, n=1000, i0=10):
    """I, and the infections so far."""

    def rhs(_, y):
        return [-beta * y[0] * y[1] / n, beta * y[0] * y[1] / n - gamma * y[1]]

    s, i = solve_ivp(rhs, (0, times[-1]), [n - i0, i0], t_eval=times, **_TIGHT).y
    return i, n - i0 - s


def groups_solved(times, contacts=CONTACTS, days=5, cut=0.5, switch=20):
    """I, as (groups, times)."""

    def rhs(_, y, p):
        infections = y[:2] * p * (contacts @ y[2:]) / 500
        return [*-infections, *(infections - y[2:] / days)]

    before = solve_ivp(rhs, (0, switch), [600, 400, 5, 0], args=(0.05,), dense_output=True, **_TIGHT)
    after = solve_ivp(rhs, (switch, 60), before.y[:, -1], args=(0.05 * cut,), dense_output=True, **_TIGHT)
    return np.transpose([(before if t < switch else after).sol(t)[2:] for t in times])


def groups_r0(contacts=CONTACTS, days=5):
    """The infected are put back among the young."""
    return np.abs(np.linalg.eigvals(np.array([[605], [400]]) * 0.05 * contacts / 500 * days)).max()
