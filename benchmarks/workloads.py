"""The problems, each as a spec for epidsl and written by hand for the peers."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import epidsl
from epidsl.files.bundled import bundled
from epidsl.language.settings import configure
from epidsl.runtime.arrays import Floats
from epidsl.runtime.system import System

AGES = """
index age = 1..{groups}
compartments S[age] = 10000, E[age], I[age] = 1, R[age]
parameters C[age, age] = 1, b = 0.05, sigma = 0.25, gamma = 0.2, omega = 0.005
let N[a] = S[a] + E[a] + I[a] + R[a]
flows
  S[a] -> E[a] @ b*sum(C[a, j]*I[j]/N[j] for j in age)
  E[a] -> I[a] @ sigma
  I[a] -> R[a] @ gamma
  R[a] -> S[a] @ omega
"""


@dataclass(frozen=True)
class Workload:
    """`rates(t, y)` is plain Python, or NumPy, that Numba can compile too."""

    model: epidsl.Model
    times: Floats
    rates: Callable[[Any, Any], Any]
    stiff: bool = False

    @functools.cached_property
    def system(self) -> System:
        return epidsl.compile(self.model).System()

    @functools.cached_property
    def reference(self) -> Floats:
        method = "Radau" if self.stiff else "DOP853"
        span, y0 = self.times[[0, -1]], self.system.y0
        longest = span[1] / 1000
        return solve_ivp(self.rates, span, y0, method, self.times, rtol=1e-12, atol=1e-13, max_step=longest).y


def sveit_rates(beta: Any, gamma: float) -> Callable[[Any, Sequence[Any]], Any]:
    """With the constants folded by hand. `beta` may be a heyoka parameter."""
    mu, p, epsilon, sigma, xi, delta, k = 0.0143, 0.05, 0.03, 0.2, 0.9, 0.5, 0.3
    born_s, born_v, relapse, recur = 0.6 * mu * 55.496, 0.4 * mu * 55.496, k * delta, (1 - k) * delta
    out_s, out_v, out_e, out_i, out_t = mu + p, mu + epsilon, mu + gamma, mu + 0.3 + xi, mu + 0.05 + delta

    def rates(t: Any, y: Sequence[Any]) -> Any:
        s, v, e, i, treated = y
        force = beta * i
        from_s, from_v = force * s, sigma * force * v
        return (
            born_s + epsilon * v - out_s * s - from_s,
            born_v + p * s - out_v * v - from_v,
            from_s + from_v + recur * treated - out_e * e,
            gamma * e + relapse * treated - out_i * i,
            xi * i - out_t * treated,
        )

    return rates


def sveit(beta: float = 0.05, stiff: bool = False) -> Workload:
    gamma = 1e4 if stiff else 0.5
    model = configure(epidsl.load(bundled("specs") / "sveit.epi"), settings={"beta": beta, "gamma": gamma})
    return Workload(model, np.linspace(0, 4000 if stiff else 400, 101), sveit_rates(beta, gamma), stiff)


def contacts(groups: int) -> Floats:
    """Dense, and strongest between groups of a like age. Each person has about ten a day."""
    ages = np.linspace(0, 1, groups)
    matrix = np.random.default_rng(0).uniform(0.5, 1.5, (groups, groups))
    matrix *= 1 + 4 * np.exp(-10 * np.abs(ages[:, None] - ages))
    return 10 * matrix / matrix.sum(axis=1).mean()


def age_groups(groups: int = 100) -> Workload:
    matrix = 0.05 * contacts(groups)

    def rates(t: float, y: Floats) -> Floats:
        s, e, i, r = y[:groups], y[groups : 2 * groups], y[2 * groups : 3 * groups], y[3 * groups :]
        infected, onset, recovered, waned = s * (matrix @ (i / (s + e + i + r))), 0.25 * e, 0.2 * i, 0.005 * r
        return np.concatenate((waned - infected, infected - onset, onset - recovered, recovered - waned))

    model = configure(epidsl.loads(AGES.format(groups=groups)), settings={"C": contacts(groups)})
    return Workload(model, np.linspace(0, 400, 101), rates)
