from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from derive.claims.printed_numbers import Computed, compare, read_complex, read_number
from derive.errors import InputError
from derive.model.syntax.source import unlocated

decimals = st.builds(
    lambda whole, exponent: Decimal(whole).scaleb(exponent),
    st.integers(10**14, 10**15) | st.integers(-(10**15), -(10**14)),
    st.integers(-30, 5),
)


def verdict(printed, computed):
    return compare(read_number(printed, unlocated), Computed(str(computed), Fraction(computed)))


@given(decimals, st.integers(1, 12), st.sampled_from([ROUND_DOWN, ROUND_HALF_UP]))
def test_a_number_agrees_with_itself_rounded_or_truncated(value, digits, rounding):
    assert verdict(Context(prec=digits, rounding=rounding).plus(value), value) == ("agrees", digits)


@given(decimals, st.integers(1, 12), st.sampled_from([-2, 2]))
def test_two_units_in_the_last_place_never_agree(value, digits, units):
    rounded = Context(prec=digits, rounding=ROUND_DOWN).plus(value)
    word, held = verdict(rounded + Decimal(units).scaleb(rounded.as_tuple().exponent), value)
    assert word != "agrees" and held < digits + 1


@pytest.mark.parametrize(
    "printed, computed, expected",
    [
        ("0.5", "0.54", ("agrees", 1)),
        ("0.50", "0.54", ("differs", 1)),
        ("1", "2", ("differs", 0)),
        ("-7.5036", "-7.503684", ("agrees", 5)),
        ("7.5037", "7.50361", ("close", 4)),  # neither rounding nor truncation goes up here
        ("-6.2825", "-6.281113", ("close", 3)),
        ("0.6963", "0.7123", ("differs", 1)),
        ("36.66", "-36.66", ("differs", 0)),
        ("0.000", "-0.0009", ("agrees", 1)),
        ("1.0974 × 10^-6", "0.00000109744", ("agrees", 5)),
        ("−2.10e-4", "-0.000212", ("differs", 2)),
    ],
)
def test_verdicts(printed, computed, expected):
    assert verdict(printed, computed) == expected


def test_digits_below_the_error_of_a_floating_point_value_do_not_agree():
    rough = Computed("1.2346", Fraction("1.23456789"), Fraction("0.00005"))
    assert compare(read_number("1.23456789", unlocated), rough) == ("close", 4)


@pytest.mark.parametrize(
    "text, parts",
    [
        ("−0.107653 + 0.577980i", ("-0.107653", "0.577980")),
        ("-1e-3 ± 2.5j", ("-1e-3", "2.5")),
        ("0.25 - i", ("0.25", "-1")),
        ("±0.62i", (None, "0.62")),
        (Decimal("-0.30"), ("-0.30", None)),
    ],
)
def test_eigenvalues_keep_their_digits(text, parts):
    assert tuple(part and part.text for part in read_complex(text, unlocated)) == parts


@given(st.text("0123456789.+-eEi±× ^", max_size=12))
def test_any_text_is_read_or_refused(text):
    try:
        parts = read_complex(text, unlocated)
    except InputError:
        return
    assert any(parts) and all(part.admits(part.value) for part in parts if part)


def test_a_rounded_number_is_not_rounded_again_from_half_way():
    assert [Computed.of(text).shortened(1) for text in ("0.2500", "0.2501", "0.2499")] == [
        "0.25",
        "0.3",
        "0.2",
    ]
