"""The reduction of the equilibrium equations: states that enter linearly are solved for, one by one."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from sympy import Expr, S, Symbol

from derive.symbolic.program.field import VectorField
from derive.symbolic.program.steps import Program

_MOST_NEW_STEPS = 1500  # dense linear blocks would grow without bound
_MOST_ATTEMPTS = 8


@dataclass(frozen=True)
class Elimination:
    """An equation's right side, written as factor * (constant + slope * state).

    The state is -constant/slope wherever neither slope nor factor vanishes. Where one does, there
    may be equilibria that the reduction does not see.
    """

    state: int
    equation: int
    constant: Expr
    slope: Expr
    factor: Expr
    alone: bool  # otherwise its formula, with the division, goes into the equations that are solved later


@dataclass(frozen=True)
class Reduction:
    """At equilibrium, the right sides of the `remaining` equations vanish, as functions of the `kept` states.

    One kept state makes a scalar reduction, f(V) = 0. In `program` the eliminated states are steps,
    so its derivatives are total derivatives.
    """

    program: Program
    kept: tuple[int, ...]
    remaining: tuple[int, ...]
    eliminations: tuple[Elimination, ...]


def reduce_equilibria(field: VectorField) -> Reduction:
    """Eliminate as many states as possible, keeping the earliest state with which that can be done."""
    best = _reduce_keeping(field, 0)
    for keep in best.kept[1:_MOST_ATTEMPTS]:
        if len(best.kept) > 1 and len((other := _reduce_keeping(field, keep)).kept) < len(best.kept):
            best = other
    return best


def _reduce_keeping(field: VectorField, keep: int) -> Reduction:
    program = field.program.copy()
    most_steps = len(program.steps) + _MOST_NEW_STEPS
    kept = dict(enumerate(field.states))
    remaining = dict(enumerate(field.right_sides))
    eliminations: list[Elimination] = []
    while len(program.steps) < most_steps:
        possible = _eliminations(program, kept, remaining, keep)
        step = next((one for one in possible if not _is_circular(field, program, eliminations, one)), None)
        if step is None:
            break
        program.eliminate(kept.pop(step.state), -step.constant / step.slope)
        del remaining[step.equation]
        eliminations.append(step)
    return Reduction(program, tuple(kept), tuple(remaining), tuple(eliminations))


def _is_circular(field: VectorField, program: Program, earlier: list[Elimination], step: Elimination) -> bool:
    """Whether a step needs a state whose divisor rests on the step's own. x = y/(k y) hides that by cancelling."""
    if not (nested := [one for one in earlier if not one.alone]):
        return False
    checked = program.copy()
    for one in nested:
        checked.bind(field.states[one.state], sympy.Tuple(one.constant, one.slope, one.factor))
    return field.states[step.state] in checked.inputs(sympy.Tuple(step.constant, step.slope, step.factor))


def _eliminations(
    program: Program, kept: dict[int, Symbol], remaining: dict[int, Expr], keep: int
) -> Iterator[Elimination]:
    """Yield the possible next steps: first from equations with few unknowns, and for their own state."""
    unknowns = {}
    for equation, side in remaining.items():
        used = program.inputs(side)
        unknowns[equation] = [i for i, symbol in kept.items() if i != keep and symbol in used]
    for count, _, equation, state in sorted((len(u), i != e, e, i) for e, u in unknowns.items() for i in u):
        if step := _elimination(program, kept, remaining[equation], equation, state, alone=count == 1):
            if not program.inputs(step.slope).isdisjoint(kept.values()):
                # Another equation may give the same state with no division, as x' = y does.
                others = (e for e, u in unknowns.items() if u == [state] and e != equation)
                steps = (_elimination(program, kept, remaining[e], e, state, alone=True) for e in others)
                step = next(filter(None, steps), step)
            yield step


def _elimination(
    program: Program, kept: dict[int, Symbol], side: Expr, equation: int, state: int, alone: bool
) -> Elimination | None:
    """Solve one equation for one state, which may be the only unknown in it, if that is safe."""
    symbol = kept[state]
    if program.degree(side, symbol) != 1:
        return None
    # A state that rests on unsolved ones is substituted into their equations. Its factor then has to
    # be part of the slope, so that they inherit the division and cannot be trusted where it fails.
    factor, core = _split_factor(program, side, symbol) if alone else (S.One, side)
    constant = program.substitute(core, {symbol: S.Zero}, "_0")
    slope = program.derivative(core, symbol)
    moves = not program.inputs(slope * factor).isdisjoint(kept.values())
    # x' = x*g(y) has equilibria with g = 0 as well as with x = 0: no one formula gives x.
    if slope == 0 or (moves and (equation != state or constant == 0)):
        return None
    return Elimination(state, equation, constant, slope, factor, alone)


def _split_factor(program: Program, side: Expr, symbol: Symbol) -> tuple[Expr, Expr]:
    factors = sympy.Mul.make_args(side)
    core = next(factor for factor in factors if program.degree(factor, symbol))
    return sympy.Mul(*(factor for factor in factors if factor is not core)), core


def solvable_parameters(field: VectorField, reduction: Reduction) -> tuple[int, ...]:
    """Return the parameters that a scalar f(V) = 0 can be solved for: it is affine in them, and no state uses them."""
    if len(reduction.kept) != 1:
        return ()
    program, residual = reduction.program, field.right_sides[reduction.remaining[0]]
    used = set().union(
        *(program.inputs(e) for s in reduction.eliminations for e in (s.constant, s.slope, s.factor))
    )
    return tuple(
        i for i, p in enumerate(field.parameters) if p not in used and program.degree(residual, p) == 1
    )
