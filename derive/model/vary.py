"""Which parameters to vary, and over what ranges."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from derive.arguments import spelled
from derive.errors import InputError, listing, quoted
from derive.model.parts import M, ModelData, Parameter, Range
from derive.model.syntax.printing import decimal_text
from derive.model.syntax.source import about
from derive.model.values import exact_range

Vary = str | Sequence[str] | Mapping[str, object] | None
"""None for the first usual parameter; "I", "I=0:5" or a list of those; or {"I": (0, 5), "b": None}."""

_AROUND_ZERO = (Fraction(-200), Fraction(200))  # holds the usual applied currents
_START_SHARE = Fraction(13, 23)  # off the middle, which is often 0 or another special value
_RANGE_WILL_DO = "A parameter that is varied needs only a range: {}."


def usual_parameters(model: ModelData) -> tuple[str, ...]:
    """Return the parameters that the model names under `vary` or, failing that, those with a range."""
    return model.vary or tuple(parameter.name for parameter in model.parameters if parameter.range)


def resolve_vary(model: ModelData, vary: Vary = None) -> dict[str, Range]:
    """Return each parameter to vary, as the model spells it, with its range.

    The range is the one given, or the parameter's own, or (for the first parameter) the model's
    default range, or a window around its value. `vary_notes` tells the user of the last two.
    Ranges are for computing with numbers, so every parameter that gets none must have a value.
    """
    if not (_requests(vary) or usual_parameters(model)):
        model.require_values(advice=_RANGE_WILL_DO.format(spelled("vary", "NAME=LO:HI")))
    chosen = _resolve(model, vary)
    ranges = {name: ends for name, (ends, _) in chosen.items() if ends}
    unranged = [spelled("vary", f"{name}=LO:HI") for name in chosen if name not in ranges]
    model.require_values(ranges, _RANGE_WILL_DO.format(unranged[0]) if unranged else "")
    return ranges


def varied_names(model: ModelData, vary: Vary = None) -> list[str]:
    """Return the parameters that `resolve_vary` would. Formulas need only these: no range, and no value."""
    return list(_resolve(model, vary))


def started_within(model: M, ranges: Mapping[str, Range]) -> M:
    """Return the model to start a search from: a varied parameter with no value is put inside its range.

    Raise InputError if another has no value. The model returned is for guesses, and belongs in no result.
    """
    model.require_values(ranges)

    def started(p: Parameter) -> Parameter:
        low, high = ranges[p.name]
        return replace(p, value=low + _START_SHARE * (high - low), has_value=True)

    return replace(model, parameters=tuple(p if p.has_value else started(p) for p in model.parameters))


def vary_notes(model: ModelData, vary: Vary = None) -> list[str]:
    """Return a sentence for each range that was neither given nor the parameter's own."""
    return [
        f"{name} has no range of its own, so it is varied from {' to '.join(map(decimal_text, ends))}, "
        f"{origin}. Choose another with {spelled('vary', f'{name}=LO:HI')}."
        for name, (ends, origin) in _resolve(model, vary).items()
        if ends and origin
    ]


def _resolve(model: ModelData, vary: Vary) -> dict[str, tuple[Range | None, str]]:
    chosen: dict[str, tuple[Range | None, str]] = {}
    for name, ends in _requests(vary) or [(_first_usual(model), None)]:
        parameter = model.parameter(name)
        if parameter.name in chosen:
            raise InputError(f"'{parameter.name}' is varied twice. Name each parameter once.")
        if ends is not None:
            chosen[parameter.name] = exact_range(ends, about(f"Cannot vary {parameter.name}")), ""
        elif parameter.range:
            chosen[parameter.name] = parameter.range, ""
        elif model.default_range and not chosen:
            chosen[parameter.name] = model.default_range, "the range that the model's file gives"
        elif parameter.has_value:
            chosen[parameter.name] = _window(parameter), "a window around its value"
        else:
            chosen[parameter.name] = None, ""
    return chosen


def _requests(vary: Vary) -> list[tuple[str, object]]:
    if isinstance(vary, Mapping):
        return list(vary.items())
    words = [] if vary is None else vary if isinstance(vary, list | tuple) else [vary]
    requests: list[tuple[str, object]] = []
    for word in words:
        if not isinstance(word, str):
            raise InputError(f'Cannot vary {quoted(word)}. Give "I", "I=0:5" or {{"I": (0, 5)}}.')
        name, equals, ends = word.partition("=")
        if "," in name:
            own = "list item" if spelled("vary") == "vary" else spelled("vary")
            raise InputError(f"Cannot vary {quoted(word)}. Give each parameter a {own} of its own.")
        requests.append((name.strip(), ends if equals else None))
    return requests


def _first_usual(model: ModelData) -> str:
    if usual := usual_parameters(model):
        return usual[0]
    if not model.parameters:
        mend = f"Declare one, or make one of a state with {spelled('freeze', 'STATE')}."
        raise InputError(f"{model.name} has no parameters to vary. {mend}")
    raise InputError(
        f"{model.name} does not say which parameter to vary. Choose one with {spelled('vary', 'NAME')} or "
        f"{spelled('vary', 'NAME=LO:HI')}. Parameters: {listing(model.parameter_names, 100)}."
    )


def _window(parameter: Parameter) -> Range:
    """Return a range that keeps the value's sign: at 0, many a parameter makes its model degenerate."""
    low, high = sorted((parameter.value / 100, parameter.value * 3))
    return (low, high) if parameter.value else _AROUND_ZERO


def widened(ends: Range, value: Fraction) -> Range:
    """Return a range that holds `value` with room to spare."""
    low, high = ends
    if low < value < high:
        return ends
    margin = max(abs(value) / 10, (high - low) / 100 * (value in (0, low, high)))
    return (value - margin, high) if value <= low else (low, value + margin)
