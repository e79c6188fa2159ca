"""On random compartmental models, against a right-hand side written here and differentiated numerically."""

import numpy as np
import pytest

from tests.analysis.support import analysed


def random_model(seed):
    """The text; and each flow as (source, target, constant, catalyst or None, saturation)."""
    generator = np.random.default_rng(seed)
    healthy, ill = generator.integers(1, 4, 2)
    size = healthy + ill
    names = [f"X{k}" for k in range(size)]

    def constant():
        return round(10 ** generator.uniform(-1.5, 0.5), 3)

    flows = [(k, None, constant() / 10, None, 0) for k in range(size)]
    flows += [(k, k + 1, constant(), None, 0) for k in range(healthy, size - 1)]
    flows += [(0, healthy, constant(), size - 1, generator.integers(2))]
    for source, target in generator.integers(0, size, (4, 2)):
        if source != target:
            is_infection = source < healthy <= target
            flows.append(
                (source, target, constant(), generator.integers(healthy, size) if is_infection else None, 0)
            )
    lines = [
        f"{names[a]} -> {'' if b is None else names[b]} @ k{n}"
        + ("" if c is None else f"*{names[c]}/(1 + {s}*{names[c]})")
        for n, (a, b, _, c, s) in enumerate(flows)
    ]
    text = "\n".join(
        [
            "compartments " + ", ".join(f"{name} = 1" for name in names),
            "parameters " + ", ".join(f"k{n} = {flow[2]}" for n, flow in enumerate(flows)),
            "flows -> X0 : 0.05",
            *lines,
        ]
    )
    return text, flows, healthy


def rhs(flows, state):
    change = np.zeros_like(state)
    change[0] = 0.05
    for source, target, constant, catalyst, saturation in flows:
        rate = (
            constant
            * state[source]
            * (1 if catalyst is None else state[catalyst] / (1 + saturation * state[catalyst]))
        )
        change[source] -= rate
        if target is not None:
            change[target] += rate
    return change


def jacobian(flows, state):
    return np.array([rhs(flows, state + 1e-30j * unit).imag / 1e-30 for unit in np.eye(len(state))]).T


@pytest.mark.parametrize("seed", range(20))
def test_r0_equilibria_and_stability(seed):
    text, flows, healthy = random_model(seed)
    analysis = analysed(text, budget=1.5)
    assert analysis.infected == analysis.states[healthy:]
    for equilibrium in analysis.equilibria:
        state = np.array(list(equilibrium.state.values()))
        assert np.abs(rhs(flows, state)).max() < 1e-11
        growth = np.linalg.eigvals(jacobian(flows, state)).real.max()
        assert equilibrium.stability == ("stable" if growth < 0 else "unstable")
    block = jacobian(flows, np.array(list(analysis.equilibria[0].state.values())))[healthy:, healthy:]
    assert (analysis.r0.value > 1) == (np.linalg.eigvals(block).real.max() > 0)
    # An index argument: the endemic states are odd in number exactly when R0 > 1.
    assert (len(analysis.equilibria) - 1) % 2 == (analysis.r0.value > 1)
