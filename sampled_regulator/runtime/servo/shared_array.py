"""One array of commands, shared with the user's program: its target goes through, and one joint gets u added."""

import math
from collections.abc import Sequence

from sampled_regulator.errors import InputError
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.model.problem.problem import Problem
from sampled_regulator.runtime import nanoseconds
from sampled_regulator.runtime.command import Command


class SharedArray:
    """Call `set_target` with each target, and pass the result of every poll through `merge`. Times are in ns.

    Args:
        joints: Those of the array, in order. `joint` is ours.
        drive: Is told our joint's target.
        timeout: Seconds after which a target becomes zero. None is for positions, which are held.

    Attributes:
        zero_stops: Whether an array of zeros is a stop. It is not for positions.
        next_wake: When `merge` next has something to send of its own accord, or None.

    Raises:
        InputError: `joints` lacks ours or repeats one, or the timeout is not a time.
    """

    def __init__(self, joints: Sequence[str], joint: str, drive: Drive, timeout: float | None) -> None:
        self.joints, self._drive = list(joints), drive
        if joint not in self.joints:
            raise InputError(
                f"command_joints: expected '{joint}', which `joints` names, among them, found {self.joints}."
            )
        for name in self.joints:
            if self.joints.count(name) > 1:
                raise InputError(f"command_joints: '{name}' is listed more than once.")
        if timeout is not None and not 0 < timeout < math.inf:
            raise InputError(f"target_timeout: expected a finite time above 0, found {timeout}.")
        self._index, self._timeout = self.joints.index(joint), nanoseconds(timeout or 0.0)
        self.zero_stops = timeout is not None
        self._target: list[float] = []
        self._received, self._u, self._lifetime = 0, 0.0, 0
        self._is_new = False
        self.next_wake: int | None = None

    @property
    def has_target(self) -> bool:
        """Whether a target has come. Until then nothing is sent."""
        return bool(self._target)

    def set_target(self, now: int, values: Sequence[float]) -> None:
        """Take in a value for each of `joints`, or raise `InputError` and go on with the last target."""
        try:
            target = [float(value) for value in values]
        except (TypeError, ValueError):
            raise InputError(f"target: expected a list of numbers, found {values!r}.") from None
        if len(target) != len(self.joints):
            wanted = f"a length of {len(self.joints)}, for command_joints {self.joints}"
            raise InputError(f"target: expected {wanted}, found {len(target)}.")
        for name, value in zip(self.joints, target, strict=True):
            if not math.isfinite(value):
                raise InputError(f"target: the value for '{name}' is {value}, which is not finite.")
        self._take(now, target)

    def merge(self, now: int, command: Command | None) -> Command | None:
        """Return the whole array if there is something to send. `command` has our joint's u, if a new one is due."""
        if self.zero_stops and any(self._target) and not self._received <= now < self._received + self._timeout:
            self._take(now, [0.0] * len(self.joints))
        is_due = self._is_new
        if command:
            # Positions are repeated only to carry a correction, since another controller may have moved the arm.
            is_repeated = self.zero_stops and (command.lifetime or not any(self._target))
            is_due = is_due or bool(is_repeated or command.values[0] or self._u)
            self._u, self._lifetime = command.values[0], command.lifetime
        self._is_new = False
        self.next_wake = self._received + self._timeout if self.zero_stops and any(self._target) else None
        if not (is_due and self._target):
            return None
        values = list(self._target)
        if self._u:  # adding zero would turn -0.0 into 0.0
            values[self._index] += self._u
        return Command(now, self._lifetime, values)

    def last_command(self) -> list[float] | None:
        """Return what to send on leaving: the last positions with no correction, or zeros. None if no target came."""
        if not self._target:
            return None
        return [0.0] * len(self.joints) if self.zero_stops else list(self._target)

    def _take(self, now: int, target: list[float]) -> None:
        self._target, self._received, self._is_new, self.next_wake = target, now, True, now
        self._drive.retarget(now, target[self._index])


def shared_array_for(
    problem: Problem, drive: Drive, joint: str, command_joints: Sequence[str], timeout: float
) -> SharedArray:
    """Return the array for a servo or an axis. By default it has only our `joint`.

    Raises:
        InputError: This plant cannot share one, or `command_joints` or the timeout is not valid.
    """
    plant = problem.plant
    if not plant.follows_target:
        if len(plant.joints) != 1:
            raise InputError("command_joints: only a servo or an axis can share an array.")
        if not drive.ZERO_STOPS:
            raise InputError(
                "command_joints: an acceleration drive cannot share an array, since zero does not stop it."
            )
        if problem.sends_segments:
            raise InputError(
                "command_joints: a shared array takes no segments. Design with `output: {mode: multirate}`."
            )
    return SharedArray(command_joints or [joint], joint, drive, timeout if drive.ZERO_STOPS else None)
