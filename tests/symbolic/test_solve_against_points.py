"""On random models, each formula that is valid is a proved point, and each proved point is on a formula."""

import random
from collections import Counter
from functools import cache

import mpmath
import pytest

from derive import Model
from tests.formulas import DIGITS, Comparison

FIRST_OSCILLATOR = 1000  # seeds from here on make models that are rich in Hopf points
SEEDS = [4, 17, 23, 28, 76, 91, 1001, 1003, 1006, 1030]  # quick, and varied


def random_rates(choice, states, parameters):
    """Return sparse rates. Some have a trivial branch, a symmetry, a divisor, or a rotation for a Hopf point."""
    shape = choice.choice(["plain", "plain", "trivial", "odd", "rational", "rational"])

    def monomial():
        degree = choice.choice([1, 1, 3] if shape == "odd" else [0, 1, 1, 2, 2, 3][: 8 - len(states)])
        return "*".join([str(choice.choice([-3, -2, -1, -1, 1, 1, 2])), *choice.choices(states, k=degree)])

    def terms():
        """Return terms in different products of states, so that none cancel."""
        count, found = {1: 3, 2: choice.randint(2, 3), 3: 2}[len(states)], {}
        for _ in range(count + 1):
            term = monomial()
            found[tuple(sorted(term.split("*")[1:]))] = term
        return list(found.values())[:count]

    rows = [terms() for _ in states]
    for name in parameters:
        row = choice.choice(rows)
        row[choice.randrange(len(row))] += f"*{name}"
    if len(states) > 1 and choice.random() < 0.7:
        for row, other, sign in zip(rows, [*states[1:], states[0]], "-+-"):
            row.append(f"{sign}1*{other}")
    if shape == "rational":
        row, state = choice.choice(rows), choice.choice(states)
        row[0] += choice.choice(
            [f"/(1 + {state}^2)", f"/(7 + {state})", f"/({parameters[-1]}^2 + {state}^2)"]
        )
    rates = [" + ".join(row).replace("+ -", "- ").replace("+ +", "+ ") for row in rows]
    if shape == "trivial":
        rates[0] = f"{states[0]}*({rates[0]})"
    return rates


def oscillator_rates(choice, states, parameters):
    """Return a rotation in x and y with nonlinear terms. The first parameter damps it, or drives it."""
    factors = [*(f"{name}*" for name in parameters[1:]), ""]
    first = choice.choice(["a*x", "a", f"(a^2 + a - {parameters[1]})*x"])
    rates = [f"{first} - y", "x", "x - 2*z"][: len(states)]
    for factor in factors:
        product = "*".join(choice.choices(states, [3, 1, 1][: len(states)], k=choice.randint(2, 3)))
        rates[choice.choice([0, 0, 1])] += f" {choice.choice('+-')} {factor}{product}"
    return rates


def random_case(seed):
    """Return equations, the values of their parameters, and the names to vary."""
    choice = random.Random(seed)
    states, parameters = "xyz"[: choice.choice([1, 2, 2, 2, 3])], "abc"[: choice.randint(2, 3)]
    if seed < FIRST_OSCILLATOR:
        rates = random_rates(choice, states, parameters)
    else:
        rates = oscillator_rates(choice, states := max(states, "xy"), parameters)
    # Prime divisors keep clear of the special values, for which no formula is promised.
    values = {
        p: f"{choice.choice([-1, 1, 1]) * choice.randint(20, 250)}/{q}"
        for p, q in zip(parameters, (101, 103, 107))
    }
    equations = "\n".join(f"{x}' = {rate}" for x, rate in zip(states, rates))
    return equations, values, list(parameters[: choice.choice([1, 1, 2])])


@cache
def compare(seed):
    equations, values, vary = random_case(seed)
    print(f"seed {seed}: {equations!r}, {values}, {vary}")
    model = Model.from_equations(equations, {name: -1 if x[0] == "-" else 1 for name, x in values.items()})
    with mpmath.workdps(DIGITS):
        return Comparison(model, vary, values).run(random.Random(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_formulas_and_proved_points_agree(seed):
    assert compare(seed)


def test_the_random_models_are_not_vacuous():
    counts = sum(map(compare, SEEDS), Counter())
    kinds = ["fold", "branch-point", "hopf", "neutral-saddle", "cusp", "bogdanov-takens", "generalized-hopf"]
    verdicts = ["stable", "unstable", "supercritical", "subcritical"]
    coefficients = ["omega", "l1", "alpha_prime", "mu2", "gamma2", "tau2"]
    assert {*kinds, *verdicts, *coefficients, "explicit", "parametric", "implicit"} <= set(counts)
    assert counts["on a formula"] >= 20 + counts["under unsolved"]


def test_a_hopf_turning_point_agrees():
    values = {"a": "0.11", "b": "0.53"}
    schnakenberg = Model.from_equations("x' = a - x + x^2*y\ny' = b - x^2*y", values)
    with mpmath.workdps(DIGITS):
        assert Comparison(schnakenberg, ["b", "a"], values).run(random.Random(0))["hopf-turning-point"] == 2
