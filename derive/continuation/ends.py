"""Why a curve of equilibria, bifurcations or cycles goes no further. docs/diagrams.md explains each reason."""

from dataclasses import dataclass
from enum import StrEnum


class Reason(StrEnum):
    RANGE = "range"
    CLOSED = "closed"
    BRANCH = "branch"
    HOPF = "hopf"
    PERIOD_DOUBLING = "period-doubling"
    HOMOCLINIC = "homoclinic"
    SADDLE_NODE_ON_CYCLE = "saddle-node-on-cycle"
    BOGDANOV_TAKENS = "bogdanov-takens"
    EQUILIBRIUM = "equilibrium"
    UNBOUNDED = "unbounded"
    SIMULATION = "simulation"  # only until the two halves of a branch are joined
    TIME_LIMIT = "time-limit"
    STEP_LIMIT = "step-limit"
    MESH_LIMIT = "mesh-limit"
    NO_CONVERGENCE = "no-convergence"
    LONG_PERIOD = "long-period"

    __repr__ = str.__repr__  # to users it is the text of the JSON


_GAVE_UP = Reason.TIME_LIMIT, Reason.STEP_LIMIT, Reason.MESH_LIMIT, Reason.NO_CONVERGENCE, Reason.LONG_PERIOD


@dataclass(frozen=True)
class End:
    reason: Reason
    detail: str

    @property
    def unfinished(self) -> bool:
        """Whether the method gave up, though the curve may go on."""
        return self.reason in _GAVE_UP

    def to_json(self) -> dict[str, str]:
        return {"reason": self.reason.value, "detail": self.detail}
