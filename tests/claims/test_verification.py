"""Expected values are closed forms. The Brusselator rests at (a, b/a), with trace b - 1 - a**2 and determinant a**2."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from flint import ctx
from mpmath import mp

from derive import InputError, Model, load_model, verify
from derive.claims.matching import Evidence, Referent, judge
from derive.claims.printed_numbers import Computed
from derive.claims.reader import read_claims
from tests.models import model
from tests.reference import REFERENCE

BRUSSELATOR = model("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", {"x": (0, 5), "y": (0, 12)}, a=2, b=1)
CUBIC = model("x' = r + 3*x - x^3", {"x": (-4, 4)}, r=0).with_ranges(r=(-5, 5))  # folds at (x, r) = ±(1, -2)


def checks(base, *claims):
    return verify(replace(base, claims=claims)).checks


def verdicts(base, **claim):
    return {check.statement.label: check.verdict for check in checks(base, claim)}


def test_each_verdict():
    printed = {"b": "5.000", "x": "2.0004", "y": "2.6", "period": "3.14159", "criticality": "supercritical"}
    hopf = checks(BRUSSELATOR, {"kind": "hopf", "printed": printed})
    assert [(c.verdict, c.digits) for c in hopf] == [
        ("agrees", 4), ("close", 3), ("differs", 1), ("agrees", 6), ("agrees", None)
    ]  # fmt: skip
    assert [c.as_expected for c in hopf] == [True, False, False, True, True] and all(c.proved for c in hopf)
    (fold,) = checks(BRUSSELATOR, {"kind": "fold", "printed": {"b": "2"}, "expect": "no such point"})
    assert (fold.verdict, fold.computed, fold.proved, fold.as_expected) == ("no such point", None, True, True)


def test_absence_is_certain_only_after_a_complete_search():
    unranged = model("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", a=2, b=1)
    result = verify(replace(unranged, claims=({"kind": "fold", "printed": {"b": "2"}},)))
    assert (result.checks[0].verdict, result.checks[0].proved) == ("no such point", False)
    assert "none found" in result._repr_html_() and "does not prove" in result.checks[0].notes[0]


def test_values_printed_together_are_held_against_one_point():
    # Each number belongs to a fold, but not to the same one.
    assert sorted(verdicts(CUBIC, kind="fold", printed={"x": "1.00", "r": "2.00"}).values()) == [
        "agrees",
        "differs",
    ]
    assert verdicts(CUBIC, kind="fold", near={"r": -2}, printed={"x": "-1.00"}) == {"x": "differs"}
    # A coefficient does not choose the point if a location is printed: a is -3 at r = -2.
    assert verdicts(CUBIC, kind="fold", printed={"r": "-2.0", "a": "3.0"}) == {"r": "agrees", "a": "differs"}


def test_a_lost_sign_does_not_lead_to_another_point():
    # The Hopf points are at (I, x) = (0.3465, -0.9545) and (1.404, 0.9545).
    current, potential = checks(
        load_model("bvp"), {"kind": "hopf", "printed": {"I": "1.404", "x": "-0.9545"}}
    )
    assert (current.verdict, potential.notes) == ("agrees", ("With the opposite sign it agrees.",))


def test_a_claim_on_a_parameter_that_became_a_stimulus():
    with pytest.raises(InputError, match="'I', which is given by a formula"):
        verify(load_model("bvp").set(I="sin(t)"))


def test_words_do_not_choose_among_points():
    count, stability = checks(CUBIC, {"kind": "equilibrium", "printed": {"count": 3, "stability": "stable"}})
    assert (count.verdict, stability.verdict) == ("agrees", "not computed")
    assert "near = { x = -1.732 }" in stability.notes[0]


def test_conventions_of_the_lyapunov_coefficient():
    # z' = (m + 2i) z - z |z|**2 in z = x + iy. With a unit eigenvector, Re c1 = -2, so l1 = -1.
    ring = model(
        "x' = m*x - 2*y - x*(x^2 + y^2); y' = 2*x + m*y - y*(x^2 + y^2)", {"x": (-1, 1), "y": (-1, 1)}, m=0
    )
    claim = {"kind": "hopf", "vary": "m=-1:1"}
    auto, matcont, mistaken, hassard = checks(
        ring,
        {**claim, "printed": {"l1": "-1.000"}},
        {**claim, "printed": {"l1": "-2.000"}, "convention": "MatCont"},
        {**claim, "printed": {"l1": "-2.000"}},
        {**claim, "printed": {"beta2": "-2.000"}, "convention": "hassard"},
    )
    assert [c.verdict for c in (auto, matcont, mistaken, hassard)] == [
        "agrees",
        "agrees",
        "differs",
        "agrees",
    ]
    assert 'convention = "matcont"' in mistaken.notes[0]


def test_eigenvalues():
    def of(*eigenvalues):  # at b = 1 the trace is -4 and the determinant 4; at b = 3 they are -2 and 4
        return verdicts(BRUSSELATOR, kind="equilibrium", set={"b": 3}, printed={"eigenvalues": eigenvalues})

    assert set(of("-1.000 - 1.732i", "-1.000 + 1.732i").values()) == {"agrees"}
    assert of("-1.000") == {"lambda_1": "differs"}
    assert of("-1.0 + 1.7i", "-1.0 + 1.7i")["Im lambda_2"] == "differs"


def test_more_printed_digits_than_asked_for_are_still_checked():
    root = "1.73205080756887729352744634150587236694280525381038"  # sqrt(3)
    claims = [{"kind": "equilibrium", "printed": {"x": text}} for text in (root, root[:-3] + "999")]
    assert [check.verdict for check in checks(CUBIC, *claims)] == ["agrees", "close"]


def test_a_failed_computation_costs_only_its_own_claim():
    conserved = model("x' = y - k*x; y' = k*x - y", k=1).set(x=1)
    failed, simulated = checks(
        conserved,
        {"kind": "equilibrium", "printed": {"x": "0.5"}, "expect": "no such point"},
        {"kind": "simulation", "time": 1, "printed": {"x": "0.567668"}},  # (1 + exp(-2))/2
    )
    assert (failed.verdict, failed.as_expected, simulated.verdict) == ("not computed", False, "agrees")
    assert "conserved" in failed.notes[0]


def test_simulated_quantities():
    sine = Model.from_equations("x' = y\ny' = -x", states={"x": {"initial": 0}, "y": {"initial": 3}})
    printed = {"max": {"x": "3.0000"}, "min.y": "-3.0000", "x": "2.23534", "period": "6.28319"}  # 3 sin 40
    found = checks(
        sine, {"kind": "simulation", "time": 40, "printed": {**printed, "activity": "oscillation"}}
    )
    assert [(check.verdict, check.proved) for check in found] == [("agrees", False)] * 5


def test_a_fold_of_cycles():
    (fold,) = (entry for entry in REFERENCE["cycles"] if entry["model"] == "bvp")
    printed = {"I": f"{float(fold['values']['I']):.8f}", "period": f"{float(fold['period']):.3f}"}
    found = checks(
        load_model("bvp"),
        {"kind": "cycle-fold", "printed": printed},
        {"kind": "torus", "printed": {"I": "1"}},
    )
    assert [(c.verdict, c.proved) for c in found] == [("agrees", False)] * 2 + [("no such point", False)]


@pytest.mark.parametrize("a, expected", [(2, ["differs", "agrees"]), (3, ["agrees"])])
def test_also_recomputes_under_other_settings_and_takes_over_when_they_are_set(a, expected):
    claim = {"kind": "hopf", "printed": {"b": "10.00"}, "expect": "differs", "also": {"set": {"a": 3}}}
    found = checks(BRUSSELATOR.set(a=a).with_ranges(b=(0, 20)), claim)
    assert [check.verdict for check in found] == expected and all(check.as_expected for check in found)


def test_no_verdict_rests_on_a_zero_that_is_not_resolved():
    # x = e^-680 is 4.8e-296, which a search may print as 0.
    tiny = model("x' = sin(1)^2 + cos(1)^2 - 1 + exp(-680) - x", {"x": (-1, 1)})
    claims = [{"kind": "equilibrium", "printed": {"x": x}} for x in ("0.000", "4.8e-296", "0.5")]
    coarse, fine, wrong = checks(tiny, *claims)
    assert [(c.verdict, c.proved) for c in (coarse, wrong)] == [("agrees", True), ("differs", True)]
    assert (fine.verdict, fine.proved) in (("not computed", False), ("agrees", True))


def test_a_verdict_on_the_edge_of_the_digits_known_is_not_proved():
    # Just below 1/2 this agrees, as a truncation; at 1/2 it does not.
    edge = model("x' = 1/2 - exp(-200) - x", {"x": (0, 1)})
    (check,) = checks(edge, {"kind": "equilibrium", "printed": {"x": "0.4999"}})
    assert check.verdict == "agrees" or not check.proved


def test_a_real_part_that_may_be_zero_gives_no_type():
    focus = model("x' = (sin(1)^2 + cos(1)^2 - 1 - exp(-9000))*x - y; y' = x", {"x": (-1, 1), "y": (-1, 1)})
    found = verdicts(focus, kind="equilibrium", printed={"type": "focus", "stability": "stable"})
    assert set(found.values()) == {"not computed"}


@pytest.mark.parametrize(
    "text, proved, expected",
    [
        ("1.00", True, [("not computed", False), ("not computed", False), ("agrees", True)]),
        ("1.0000000", False, [("agrees", False), ("not computed", False), ("agrees", False)]),
    ],
)
def test_a_fold_with_few_digits_or_no_proof_and_without_its_coefficient(text, proved, expected):
    printed = {"x": "1.0000", "a": "-3", "count": 1}
    (claim,) = read_claims(replace(CUBIC, claims=({"kind": "fold", "printed": printed},)))
    found = judge({claim: Evidence([Referent({"x": Computed.of(text)}, proved)], complete=True)})
    assert [(check.verdict, check.proved) for check in found] == expected


def test_every_digit_of_a_period_is_right():
    (check,) = checks(BRUSSELATOR, {"kind": "hopf", "printed": {"period": "3.14"}, "vary": "b=1:9"})
    with mp.workdps(60):
        assert len(check.computed) > 28 and check.computed == mp.nstr(
            mp.pi, len(check.computed) - 1, strip_zeros=False
        )


def test_two_threads_give_the_digits_of_one_and_leave_the_precision():
    claimed = replace(BRUSSELATOR, claims=({"kind": "hopf", "printed": {"b": "5.0", "period": "3.14"}},))

    def result(digits):
        return verify(claimed, digits=digits).to_json()

    asked, before = [20, 200] * 3, (mp.prec, ctx.prec)
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(result, asked)) == [result(20), result(200)] * 3
    assert (mp.prec, ctx.prec) == before


def test_a_branch_point_of_cycles():
    # The cycle has x**2 + y**2 = m and the period 2 pi. The exponent of u across it is m - 1/2.
    ring = model("R = x^2 + y^2; x' = x*(m - R) - y; y' = y*(m - R) + x; u' = (R - 1/2)*u - u^3", m=0)
    found = verdicts(
        ring, kind="cycle-branch-point", vary="m=-0.2:1", printed={"m": "0.500", "period": "6.28"}
    )
    assert found == {"m": "agrees", "period": "agrees"}


def test_nothing_is_proved_of_a_point_on_a_switch():
    drag = model("x' = v; v' = m*v - x - v*abs(v)", {"x": (-1, 1), "v": (-1, 1)}, m=0).with_ranges(m=(-1, 1))
    found = checks(
        drag,
        {"kind": "hopf", "printed": {"m": "0.00", "criticality": "subcritical", "omega": "1.00", "count": 1}},
        {
            "kind": "equilibrium",
            "set": {"m": -0.5},
            "printed": {"x": "0.00", "type": "focus", "eigenvalues": [-1]},
        },
    )
    agreeing = [check.statement.label for check in found if check.verdict != "not computed"]
    assert agreeing == ["m", "count", "x"] and not any(check.proved for check in found)
