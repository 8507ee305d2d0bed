"""What a diagram shows on its vertical axis. It can be checked before the diagram is computed."""

from derive.arguments import spelled
from derive.errors import InputError
from derive.model.model import Model


def ordinate(model: Model, varied: int, y: str | None) -> str | None:
    """Return the state that a figure in one parameter shows; None for the period, or in two parameters."""
    if varied != 1:
        if y is not None:
            shown = "In two parameters the figure shows the second against the first."
            raise InputError(f"{shown} Leave out {spelled('y')}.")
        return None
    if y == "period" and y not in model.state_names:
        return None
    return model.state(y).name if y is not None else model.state_names[0]
