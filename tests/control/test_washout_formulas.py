import pytest
import sympy

from derive.control.closed_loop import Washout
from derive.control.formulas import WashoutFormulas
from tests.models import lorenz


@pytest.mark.parametrize("measured", [0, 1])
def test_minors_match_those_of_the_closed_loops_jacobian(measured):
    formulas = WashoutFormulas(Washout(lorenz(), "xyz"[measured], "r", 1))
    k_1, d, s = formulas.k_1, formulas.d, sympy.Symbol("s")
    closed = sympy.diag(sympy.Matrix(formulas.jacobian), -d)
    closed[measured, measured] -= k_1
    closed[measured, 3], closed[3, measured] = k_1 * d, 1
    p0, p1, p2, p3, p4 = closed.charpoly(s).all_coeffs()[::-1]
    expected = [p1, p1 * p2 - p0 * p3, p1 * p2 * p3 - p0 * p3**2 - p1**2 * p4]
    for order, minor in enumerate(expected, 1):
        derived = sum(c * k_1**power for power, c in enumerate(formulas.minor(order)))
        derived = derived.xreplace(formulas.constants()).xreplace(formulas.open_loop_coefficients())
        assert sympy.expand(derived - minor) == 0
