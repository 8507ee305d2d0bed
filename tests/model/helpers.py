import re
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import strategies as st

from derive.errors import InputError
from derive.model.formats.toml.reader import read_toml
from derive.model.formats.xppaut.reader import read_ode
from derive.model.initial import initial_values
from derive.model.model import Model
from derive.model.parts import Parameter, State
from derive.model.syntax.expression import TIME, Apply, Name, Number
from derive.model.syntax.source import Source

SAMPLES = Path(__file__).parents[3] / "shared" / "ode-samples"


def ode(text):
    return Model(**vars(read_ode(Source("m.ode", text), "m")))


def toml(text):
    return Model(**vars(read_toml(Source("m.toml", text), "m")))


def rates(model):
    """The time derivatives at t = 0 and the initial state."""
    formulas = {
        s.name: Apply("*", (s.right_side, Apply("inv", (s.factor,)))) if s.factor else s.right_side
        for s in model.states
    }
    return initial_values(model, formulas)


def refusal(action, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        action(*arguments, **keywords)
    return str(caught.value)


def model_or_located_error(reader, text):
    try:
        assert reader(text).states
    except InputError as error:
        place = re.match(r"m\.\w+:(\d+):(\d+): .+\n.*\n +\^+", str(error))
        assert place, error
        assert int(place[2]) <= len(text.split("\n")[int(place[1]) - 1]) + 1


def model_of(formula):
    values = {"a": Fraction(2), "b": Fraction(-3, 4)}
    state = State("x", formula, initial=Number(Fraction(5, 4)))
    return Model("m", (state,), tuple(Parameter(*pair) for pair in values.items()))


def _applied(operands):
    def of(names, least, most):
        return st.builds(
            Apply,
            st.sampled_from(names.split()),
            st.lists(operands, min_size=least, max_size=most).map(tuple),
        )

    power = st.builds(lambda x, n: Apply("^", (x, Number(Fraction(n)))), operands, st.integers(-2, 3))
    return st.one_of(
        of("+ *", 2, 3),
        of("neg inv not abs sign heav floor", 1, 1),
        of("< <= > >= == != and or min max", 2, 2),
        of("if", 3, 3),
        power,
    )


# Formulas of exact operations, so that two readings can be compared for equality.
formulas = st.recursive(
    st.sampled_from([Name("a"), Name("b"), Name("x"), TIME])
    | st.fractions(-3, 3, max_denominator=4).map(Number),
    _applied,
    max_leaves=10,
)
