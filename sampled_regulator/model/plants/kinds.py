"""The plants that a problem file can name. A new kind is added here, and nowhere else."""

from sampled_regulator.model.plants.axis import Axis
from sampled_regulator.model.plants.base import Plant
from sampled_regulator.model.plants.cart import CartPendulum
from sampled_regulator.model.plants.servo import Servo

NAMED_PLANTS: dict[str, type[Plant]] = {kind.KEY: kind for kind in (CartPendulum, Axis, Servo)}
PHYSICAL_PARAMETERS = tuple(dict.fromkeys(name for kind in NAMED_PLANTS.values() for name in kind.PARAMETERS))


def kinds_with(parameter: str = "") -> str:
    """Return, for a message, the keys of the plants that have `parameter`, or of all named plants."""
    return " or ".join(key for key, kind in NAMED_PLANTS.items() if not parameter or parameter in kind.PARAMETERS)


def as_cart(plant: Plant) -> CartPendulum | None:
    """Return `plant` if it is a cart pendulum. This serves `Problem.cart`, which users' programs may read."""
    return plant if isinstance(plant, CartPendulum) else None
