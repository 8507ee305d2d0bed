"""Points and generated code beside what a sympy user would write. Each function checks that the answers agree."""

import runpy
import time

import mpmath
import numpy as np
import sympy

import derive
from tests.benchmarks.processes import ROOT

V, w, I, beta_w = sympy.symbols("V w I beta_w")


def _prescott(g_L):
    """The rates as a user would type them."""
    m_inf, w_inf = (
        (1 + sympy.tanh((V + sympy.Rational(6, 5)) / 18)) / 2,
        (1 + sympy.tanh((V - beta_w) / 10)) / 2,
    )
    current = I - g_L * (V + 70) - 20 * m_inf * (V - 50) - 20 * w * (V + 100)
    return sympy.Matrix(
        [current / 2, sympy.Rational(3, 20) * (w_inf - w) * sympy.cosh((V - beta_w) / 20)]
    ), w_inf


def _quickest(job, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def cusp_to_ten_thousand_digits(digits=10_000):
    """The product searches the whole box and proves the point. findroot is given a start with four digits."""
    model = derive.load_model("prescott").set(g_L="1.8")
    rates, w_inf = _prescott(sympy.Rational(9, 5))
    f = rates[0].subs(w, w_inf)
    system, unknowns = sympy.Matrix([f, f.diff(V), f.diff(V, 2)]), (V, I, beta_w)
    equations = sympy.lambdify(unknowns, list(system), "mpmath", cse=True)
    jacobian = sympy.lambdify(unknowns, system.jacobian(unknowns), "mpmath", cse=True)

    def search(count):
        return derive.find_points(model, ["I", "beta_w"], kinds="cusp", digits=count).points[0]

    search(30)
    product, point = _quickest(lambda: search(digits), 3)
    with mpmath.workdps(digits + 10):
        baseline, root = _quickest(
            lambda: mpmath.findroot(equations, (-36.67, 33.57, -10.42), J=jacobian, maxsteps=30), 3
        )
        assert point.proved and abs(root[2] - point.values["beta_w"]) < mpmath.mpf(10) ** -digits
    return {"product": product, "baseline": baseline}


def generated_code(count=10**6, joint=False):
    """The rates and the Jacobian of prescott on a million states, against lambdify with cse."""
    module = runpy.run_path(str(ROOT / "generated" / "prescott.py"))
    rates = _prescott(2)[0].subs({I: 0, beta_w: -10})
    parts = [list(rates), list(rates.jacobian([V, w]))]
    theirs = [
        sympy.lambdify((V, w), part, "numpy", cse=True) for part in ([sum(parts, [])] if joint else parts)
    ]
    y = np.random.default_rng(0).uniform([[-100], [0]], [[60], [1]], (2, count))
    product, ours = _quickest(lambda: (module["rhs"](0, y), module["jacobian"](0, y)), 15)
    baseline, expected = _quickest(lambda: [function(*y) for function in theirs], 15)
    found = np.vstack([values.reshape(-1, count) for values in ours])
    assert np.allclose(found, sum(expected, []), rtol=1e-9, atol=1e-12)
    return {"product": product, "baseline": baseline}


def generated_code_against_one_function():
    """Here lambdify shares subexpressions between the rates and the Jacobian, which two functions cannot."""
    return generated_code(joint=True)
