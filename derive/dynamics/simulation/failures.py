"""Why a simulation cannot go on, in words. Each message follows the model's name and a colon."""

import numpy as np

from derive.arguments import spelled
from derive.arithmetic.arrays import Array
from derive.codegen.solver_code import HUGE
from derive.model.model import Model

_CAUSES = "there is a division by zero, an overflow, or a root or logarithm of a number that has none"
_LISTED_STATES = 8
_BLOWN_UP = 1e6  # times the initial size of a state


def undefined_start(model: Model, y: Array, rates: Array) -> str | None:
    """Name the rates that have no value at the initial state, if any."""
    names = [name for name, rate in zip(model.state_names, rates) if not abs(rate) < HUGE]
    if not names:
        return None
    return (
        f"the rate of {', '.join(names)} has no value at the initial state (t = 0; {_state_text(model, y)}): "
        f"{_CAUSES}. Start elsewhere with {spelled('set', 'STATE=VALUE')}, or check the parameters."
    )


def dead_end(model: Model, t: float, y: Array, rates: Array, initial: Array, met_undefined: bool) -> str:
    """Say why the solver cannot pass time t, at which the state is y."""
    sizes = np.maximum(np.abs(initial), 1)
    with np.errstate(over="ignore"):
        growth, speed = np.abs(y) / sizes, np.nan_to_num(np.abs(rates)) * t / np.maximum(sizes, np.abs(y))
    if growth.max() > _BLOWN_UP:
        what = f"{model.state_names[growth.argmax()]} has reached {y[growth.argmax()]:.3g}"
    elif speed.max() > _BLOWN_UP:
        what = f"the rate of {model.state_names[speed.argmax()]} grows without bound"
    elif met_undefined:
        return (
            f"the equations have no value beyond t = {t:.7g} ({_state_text(model, y)}): {_CAUSES}. "
            "Check the parameters, or stop before then."
        )
    else:
        return (
            f"the solver stalls at t = {t:.7g} ({_state_text(model, y)}): its steps are too short ever to "
            "finish. If the solution slides along a switch, smooth the switch (tanh for sign or heav); "
            f"otherwise shorten {spelled('time')} or loosen {spelled('rtol')}."
        )
    return f"the solution blows up at t = {t:.7g}: {what}. Check parameters and signs, or stop before then."


def too_long(t: float, samples: int) -> str:
    return (
        f"the run is stopped at t = {t:.7g}, since its {samples:,} steps fill the memory allowed. "
        f"Shorten {spelled('time')} or loosen {spelled('rtol')}."
    )


def _state_text(model: Model, y: Array) -> str:
    values = [f"{name} = {value:.6g}" for name, value in zip(model.state_names, y)]
    return ", ".join(values[:_LISTED_STATES] + ["..."] * (len(values) > _LISTED_STATES))
