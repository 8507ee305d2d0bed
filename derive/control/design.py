"""The design of a washout controller that places a Hopf point (Huang et al. 2016, section 3)."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from mpmath import mp, mpf

from derive.arguments import Real, checked_digits, spelled
from derive.budget import TimeLimit
from derive.control.closed_loop import Washout
from derive.control.gains import find_gains
from derive.control.results import Controller, Gain, OperatingPoint, WashoutDesign
from derive.critical.points import find_points
from derive.critical.results import CriticalPoints, Point
from derive.errors import InputError, quoted
from derive.model.model import Model
from derive.model.syntax.printing import decimal_text
from derive.model.syntax.source import about
from derive.model.values import exact
from derive.model.vary import resolve_vary, widened

_SAME = 1e-12  # relative; the closed loop holds k_1 to 30 digits
_COMPARED_DIGITS = 25


def design_washout(
    model: Model,
    measure: str,
    hopf_at: str | Mapping[str, Real],
    *,
    filter_rate: Real = 1,
    digits: int = 30,
    time_limit: TimeLimit = None,
) -> WashoutDesign:
    """Find every gain k_1 with which an equilibrium loses its stability at a Hopf point at `hopf_at`.

    The control u = -k_1 z - k_3 z**3 is added to the rate of the state `measure`, where z = measure - d y,
    dy/dt = z and d = `filter_rate`. `hopf_at` is "I=70" or {"I": 70}. A target that cannot be reached gives
    no `designs`, and `equilibria` says why. `time_limit`, in seconds, bounds each search;
    without it each gets a fixed amount of work.
    """
    model.require_autonomous()
    parameter, target = _target(model, hopf_at)
    if (rate := exact(filter_rate, about(f"Cannot read {spelled('filter_rate')}"))) <= 0:
        raise InputError(f"{spelled('filter_rate')} must be greater than zero; got {decimal_text(rate)}.")
    model = model.set({parameter: target})
    vary = {parameter: widened(resolve_vary(model, [parameter])[parameter], target)}
    washout = Washout(model.with_ranges(vary), model.state(measure).name, parameter, rate)
    equilibria, complete, cut = find_gains(washout, checked_digits(digits), time_limit)
    admissible = [(point, gain) for point in equilibria for gain in point.gains if gain.closed_loop]
    if not admissible:
        return WashoutDesign(washout, vary, digits, (), equilibria, complete, (), cut)
    admissible.sort(key=lambda pair: abs(float(pair[1].numbers["k_1"])))
    before, *afters = searches = [
        find_points(loop, vary, digits=max(digits, _COMPARED_DIGITS), kinds="hopf", time_limit=time_limit)
        for loop in filter(None, [washout.model, *(gain.closed_loop for _, gain in admissible)])
    ]
    designs = tuple(_controller(*pair, before, after) for pair, after in zip(admissible, afters))
    cut |= any(search.cut_by_clock for search in searches)
    return WashoutDesign(washout, vary, digits, designs, equilibria, complete, before.points, cut)


def _target(model: Model, hopf_at: str | Mapping[str, Real]) -> tuple[str, Fraction]:
    failure = f"Cannot read {spelled('hopf_at')}"
    pairs = list(hopf_at.items()) if isinstance(hopf_at, Mapping) else [str(hopf_at).split("=")]
    if len(pairs) != 1 or len(pairs[0]) != 2:
        raise InputError(f"{failure} {quoted(hopf_at)}. Give one parameter and its value, as in I=70.")
    name, value = pairs[0]
    return model.parameter(name).name, exact(value, about(failure))


def _controller(
    point: OperatingPoint, gain: Gain, before: CriticalPoints, after: CriticalPoints
) -> Controller:
    (parameter,) = after.vary
    designed = {**point.values, parameter: after.model.parameter(parameter).value}
    others = tuple(p for p in after.points if not all(_near(p.values[key], x) for key, x in designed.items()))
    return Controller(point, gain, after.model, others, tuple(_warnings(parameter, others, before, after)))


def _near(first: mpf, second: mpf | Fraction) -> bool:
    return abs(float(first) - float(second)) <= _SAME * (abs(float(second)) + _SAME)


def _warnings(
    parameter: str, others: Sequence[Point], before: CriticalPoints, after: CriticalPoints
) -> Iterator[str]:
    def places(points: Sequence[Point]) -> str:
        return f"{parameter} = " + ", ".join(
            f"{mp.nstr(point.values[parameter], 7)} ({point.criticality or 'not proved'})" for point in points
        )

    old = before.points
    changed = [p for p in others if not any(_near(p.values[parameter], q.values[parameter]) for q in old)]
    if changed:
        count = "another Hopf point" if len(changed) == 1 else f"{len(changed)} other Hopf points"
        earlier = f"the Hopf {'point lies' if len(old) == 1 else 'points lie'} at {places(old)}"
        yield (
            f"This gain {'moves or creates' if old else 'creates'} {count}, at {places(changed)}. "
            f"Without the controller {earlier if old else 'none was found'}."
        )
    if not after.complete:
        yield "The search for other Hopf points is not complete, so there may be more."
