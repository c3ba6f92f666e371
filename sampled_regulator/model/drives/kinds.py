"""The drives that a plant's `drive` key can name. A new kind is added here."""

from sampled_regulator.model.drives.acceleration import AccelerationDrive
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.drives.force import ForceDrive
from sampled_regulator.model.drives.velocity import VelocityDrive

DRIVES: dict[str, type[Drive]] = {kind.KEY: kind for kind in (ForceDrive, AccelerationDrive, VelocityDrive)}
