"""A drive whose input is a force or torque, or a voltage or duty cycle that makes one."""

from sampled_regulator.model.drives.base import Drive


class ForceDrive(Drive):
    """Stops by applying nothing, so the machine coasts."""

    KEY = "force"
