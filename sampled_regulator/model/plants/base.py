"""What a plant must offer to the design, the runtime and the simulator."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import numpy as np

from sampled_regulator.model.arrays import Array
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.force import ForceDrive
from sampled_regulator.model.values.scalars import Check

if TYPE_CHECKING:
    from sampled_regulator.model.plants.matrix import LinearPlant


class Quantity(Enum):
    """What a sensor measures, which decides the limits that apply to it."""

    SIGNAL = "signal"
    """Anything, in the model's own units."""
    POSITION = "position"
    """A place along a track, or within a joint's range."""
    TILT = "tilt"
    """An angle from an unstable upright, in rad. It wraps, and must be small to engage."""


class Sensor(NamedTuple):
    """`name` is its column in a trace, and `joint` its default name in `joint_states`."""

    name: str
    joint: str
    quantity: Quantity = Quantity.SIGNAL


class Contact(NamedTuple):
    """What a simulated joint rubs on and runs into.

    `friction` is the dry friction in N while it slides, and `static_ratio` times that holds it at rest. `track` has
    the ends in m, which stop it dead.
    """

    friction: float = 0.0
    static_ratio: float = 1.0
    track: tuple[float, float] | None = None


class TrueMotion(Protocol):
    """A plant's nonlinear equations of motion, with their integrator."""

    def advance(self, x: Sequence[float], step: float, inputs: Sequence[tuple[float, float]]) -> Sequence[float]:
        """Return the state after k steps of `step` seconds. `inputs` has (u, load) at each of 2k + 1 half steps."""
        ...


class Plant(ABC):
    """A machine: its linear model, sensors, drive and true motion.

    A subclass is a frozen dataclass whose fields are its keys in a problem file. It must give `linear` and
    `sensors`. Every other default suits a plant of which nothing is known but its matrices.

    Shapes below use n states, m inputs, and q sensors, which form the q outputs y = [e; y_m].
    """

    KEY: ClassVar[str] = ""
    """Its key under `plant` in a problem file."""
    PARAMETERS: ClassVar[Mapping[str, Check[float]]] = {}
    """The physical parameters that may be uncertain or differ in a simulation, each with its check."""
    DOUBTFUL: ClassVar[tuple[str, ...]] = ()
    """Those of them that are rarely known well. A design leaves room for errors in these unasked."""

    # The model

    @abstractmethod
    def linear(self) -> "LinearPlant":
        """Return the linear model that the regulator is designed for."""

    def suited_to(self, lowest_tone: float, period: float) -> "Plant":
        """Return the plant with the defaults that follow from its problem's lowest frequency (rad/s) and period (s)."""
        return self

    def load_input(self) -> Array:
        """Return the (n, k) matrix by which k loads that bypass the drive add to dx/dt."""
        return np.eye(len(self.linear().A))

    def typical_load(self, u: Array) -> float | None:
        """Return the `pole_force` that goes with a disturbance `u` on the input, or None if there is no pole."""
        return None

    def resonance_remedy(self, frequency: float) -> str:
        """Return what to try when no input can cancel a disturbance at `frequency`, in rad/s."""
        return "Drop that frequency, or choose other errors or inputs."

    def cautions(self, peaks: Array) -> Iterator[str]:
        """Yield a warning if a transient with these (q,) peaks of |y| leaves the linear model's range."""
        yield from ()

    # The sensors

    @property
    @abstractmethod
    def sensors(self) -> tuple[Sensor, ...]:
        """The q sensors, in the order of a reading."""

    @property
    def joints(self) -> list[str]:
        """The names of the sensors that read joints of a mechanism, as opposed to y itself."""
        return [sensor.name for sensor in self.sensors if sensor.quantity is not Quantity.SIGNAL]

    def sensor_rows(self) -> Array:
        """Return the (q, n) matrix that gives a reading from the state."""
        return self.linear().C

    def outputs(self) -> Array:
        """Return the (q, q) matrix that forms y from a reading, less its reference."""
        return np.eye(len(self.sensors))

    def typical_noise(self) -> Array | None:
        """Return the (q,) rms noise of usual sensors, in their units, or None if there is no telling."""
        return None

    def state_from(self, reading: Array, rates: Array) -> Array | None:
        """Return the (n,) state that a reading and its rates per second imply, or None if they do not fix it."""
        return None

    # The reference

    @property
    def tracks_reference(self) -> bool:
        """Whether e is the distance from a reference that may be moved."""
        return True

    def reference_rows(self) -> Array:
        """Return the (q, r) matrix by which the r references are taken off a reading."""
        return np.eye(len(self.sensors), len(self.linear().Ce))

    def travel(self) -> Array | None:
        """Return the (n,) change of state that moves the machine by one unit and alters nothing else, if any."""
        return None

    def glide_limits(self) -> dict[str, float]:
        """Return the default `speed` and `acceleration` of the reference. With none, a set point acts at once."""
        return {}

    @property
    def position_limits(self) -> tuple[float, float] | None:
        """The lowest and the highest reading of the position sensor that the machine allows, if it says."""
        return None

    # The drive

    @property
    def follows_target(self) -> bool:
        """Whether the machine follows the user's target by itself, and u is only a correction to that."""
        return False

    @property
    def imposes_motion(self) -> bool:
        """Whether u is a speed or an acceleration, which no force on the driven joint can disturb."""
        return False

    @property
    def friction_input(self) -> float:
        """The u that cancels dry friction while the driven joint slides toward positive positions."""
        return 0.0

    @property
    def dead_zone_edges(self) -> tuple[float, float]:
        """The negative and the positive command between which the drive does nothing."""
        return 0.0, 0.0

    @property
    def lost_input(self) -> float:
        """The most of |u| that dry friction and the dead zone take. It is zero for a plant that has neither."""
        return abs(self.friction_input) + max(map(abs, self.dead_zone_edges))

    def make_drive(self, bounds: Sequence[float]) -> Drive:
        """Return the drive, with `bounds` on |u|."""
        return ForceDrive(bounds)

    def typical_input(self) -> Array | None:
        """Return the (m,) largest sensible |u| when no limit is stated, or None if there is no telling."""
        return None

    # The simulator

    def initial_state(self) -> Array:
        """Return the (n,) state at which a simulation starts by default."""
        return np.zeros(len(self.linear().A))

    def true_motion(self, contact: Contact) -> TrueMotion | None:
        """Return the nonlinear motion, or None if there is none."""
        return None

    def outline(self, reading: Array) -> list[Array]:
        """Return a side view at `reading`, as polylines of shape (points, 2) in m. The first is the base."""
        return []
