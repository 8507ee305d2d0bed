"""Conditions for a critical point that can never hold."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

from sympy import Eq, Expr, Gt, Symbol

from derive.arithmetic.precision import PRECISION_LOCK
from derive.symbolic.formulas.cancellation import factored, never_positive, vanishing_factors
from derive.symbolic.formulas.derivation import Derivation
from derive.symbolic.formulas.named_functions import Quantity, is_algebraic

_MOST_STATES = 4  # of a model whose coefficients and minors are written out to find their signs


class Reason(Enum):
    NEVER_ZERO = auto()
    NEVER_POSITIVE = auto()
    # f' or f'' is free of the state. Then f has too few zeros to meet, or vanishes identically.
    CONSTANT = auto()


@dataclass(frozen=True)
class Obstacle:
    """Why a kind of point does not exist, as long as none of `unless_zero` vanishes."""

    key: str
    reason: Reason
    unless_zero: tuple[Expr, ...]


def obstacle(d: Derivation, kind: str) -> Obstacle | None:
    """Return what rules out the conditions d[kind] for all real values. None leaves the question open."""
    conditions = d[kind]
    # A zero eigenvalue means f' = 0, and p and q also hold at equilibria that the reduction does not see.
    implied = d["fold"] if kind == "bogdanov-takens" else ()
    keys = [(c.lhs.key, c.func) for c in (*conditions, *implied) if c.lhs.key != "alpha_prime"]
    unreduced = [(key[0], relation) for key, relation in keys if key in ("p*", "q*")]
    with PRECISION_LOCK:
        for key, relation in unreduced + keys:
            if reason := _reason(d, key, relation):
                reduced = key.startswith("f") or "*" in key
                return Obstacle(key, reason, d.system.divisors if reduced else ())
    return None


def _reason(d: Derivation, key: str, relation: type) -> Reason | None:
    states = d.system.states
    if key[0] == "f" or key in ("p", "q") or "*" in key:  # these are written in the states
        return _examine(d[key], relation, tuple(states) if key in ("f'", "f''") else ())
    if len(states) > _MOST_STATES or not all(map(is_algebraic, d.jacobian)):
        return None
    return _examine(_written_out(d, d[key]), relation, ())


@lru_cache(maxsize=32)  # the kinds of point share most of their conditions
def _examine(formula: Expr, relation: type, needed: tuple[Symbol, ...]) -> Reason | None:
    if relation is Gt:
        return Reason.NEVER_POSITIVE if never_positive(formula) else None
    if relation is Eq and not vanishing_factors(formula):
        return Reason.NEVER_ZERO
    if needed and not (factored(formula) or formula).has(*needed):
        return Reason.CONSTANT
    return None


def _written_out(d: Derivation, formula: Expr) -> Expr:
    """Put in the earlier formulas. Unlike `explicit`, this opens no name whose formula is long."""
    return formula.xreplace({symbol: _written_out(d, d[symbol.key]) for symbol in formula.atoms(Quantity)})
