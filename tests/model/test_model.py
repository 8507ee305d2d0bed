import pickle
from dataclasses import FrozenInstanceError, replace

import pytest

from derive import Model, load_model


def decay(k=1):
    return Model.from_equations("x' = -k*x\ny' = x - y", {"k": k})


def test_every_way_to_make_or_change_a_model_gives_a_model():
    model = decay()
    changed = [
        model.set(k="sin(t)"),
        model.with_ranges(x=(0, 1)),
        model.freeze("y"),
        replace(model, name="n"),
    ]
    assert {type(one) for one in (model, load_model("prescott"), *changed)} == {Model}


def test_a_model_is_an_immutable_value():
    model = decay()
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model == decay(2).set(k=1) != decay(2)
    assert len({copy, model, decay(2)}) == 2
    assert repr(copy) == "<Model model: states x, y; parameters k>"
    for attribute in ("name", "new"):
        with pytest.raises(FrozenInstanceError):
            setattr(model, attribute, "other")
