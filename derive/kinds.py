"""The kinds of point. A new one is a row here, and a class in critical/systems/ or a test on cycles."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    name: str  # as in JSON
    title: str  # in prose
    letters: str  # in figures, beside the marker
    marker: str  # matplotlib's
    colour: str  # of the figures' palette
    codimension: int
    fewest_states: int
    coefficients: tuple[str, ...] = ()
    system: str = ""  # the class in critical/systems/ whose roots it is among; none for a kind on cycles
    paper_name: str = ""  # what the neuroscience literature also calls it


_LYAPUNOV = ("omega", "l1", "re_c1")
_HASSARD = ("alpha_prime", "omega_prime", "mu2", "gamma2", "tau2")

KINDS = {kind.name: kind for kind in (
    Kind("fold", "fold", "LP", "s", "black", 1, 1, ("a",), "fold.Fold"),
    Kind("hopf", "Hopf", "H", "o", "grey", 1, 2, _LYAPUNOV + _HASSARD, "hopf.Hopf"),
    Kind("neutral-saddle", "neutral saddle", "", "x", "grey", 1, 2, (), "hopf.Hopf"),
    Kind("branch-point", "branch point", "BP", "D", "black", 1, 1, (), "branch_point.BranchPoint"),
    Kind("cusp", "cusp", "CP", "^", "black", 2, 1, ("c",), "fold.Cusp", "critical saddle-node"),
    Kind("bogdanov-takens", "Bogdanov–Takens", "BT", "s", "green", 2, 2, ("a", "b"), "fold.BogdanovTakens",
         "upper critical Hopf"),
    Kind("generalized-hopf", "generalized Hopf", "GH", "o", "orange", 2, 2, ("omega", "l2"), "hopf.GeneralizedHopf"),
    Kind("hopf-turning-point", "Hopf turning point", "HT", "D", "purple", 2, 2, _LYAPUNOV, "hopf.HopfTurningPoint",
         "lower critical Hopf"),
    Kind("zero-hopf", "zero-Hopf", "ZH", "p", "sky", 2, 3, ("omega",), "hopf.ZeroHopf"),
    Kind("double-hopf", "double Hopf", "HH", "P", "blue", 2, 4, ("omega_1", "omega_2"), "hopf.DoubleHopf"),
    Kind("cycle-fold", "fold of cycles", "LPC", "s", "blue", 1, 2, ("period",)),
    Kind("period-doubling", "period doubling", "PD", "^", "green", 1, 3, ("period",)),
    Kind("torus", "torus", "TR", "p", "orange", 1, 3, ("period", "angle")),
    Kind("homoclinic", "homoclinic orbit", "HC", "v", "purple", 1, 2),
    Kind("cycle-branch-point", "branch point of cycles", "BPC", "D", "blue", 1, 2, ("period",)),
)}  # fmt: skip

CYCLE_KINDS = tuple(name for name, kind in KINDS.items() if not kind.system)


def equilibrium_kinds(codimension: int) -> tuple[str, ...]:
    """Return the kinds on equilibria that are isolated points in so many parameters."""
    return tuple(name for name, kind in KINDS.items() if kind.system and kind.codimension == codimension)
