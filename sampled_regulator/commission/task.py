"""Commissioning as one task, which is fed and polled as a regulator is."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sampled_regulator.commission.procedure import Procedure
from sampled_regulator.commission.request import PARAMETERS, Request
from sampled_regulator.commission.results import Results
from sampled_regulator.commission.stage import Stage
from sampled_regulator.errors import InputError, RegulatorError
from sampled_regulator.model.drives.base import Drive
from sampled_regulator.runtime import SECOND
from sampled_regulator.runtime.command import STOP_INTERVAL, Command
from sampled_regulator.runtime.faults import Fault
from sampled_regulator.runtime.loop import STOP_REPEATS
from sampled_regulator.runtime.stamps import TimeBase
from sampled_regulator.runtime.start import parameter_values

_LONGEST_WAIT = 30 * SECOND  # for which a stage after the first may wait to begin


def start_commission(
    out: str | Path,
    input_limit: float,
    period: float,
    frequencies: Sequence[float] | None = None,
    drive: str = "force",
    balance: bool = False,
    mass: float | None = None,
    **parameters: Any,
) -> "Commission":
    """Return the task that the `commission` command runs, for a program that drives the rig itself. It is armed.

    Feed and poll it as `start_regulator`'s, with the cart's position in m and the hanging pole's angle in rad, until
    its `state` is "done" or "fault". After a fault, poll for a second more, which brings any drive to rest.
    While it fits and designs, with the drive at rest, `poll` takes several seconds.

    Args:
        out: The folder for `design.json`, `rig.yaml`, the report and the recordings.
        input_limit: The largest |u|, in the drive's own units.
        period: Of the regulator, in s.
        frequencies: Of the loads to reject, in rad/s. By default, those that the recording shows. 0 is always added.
        drive: What u is: "force", "velocity" or "acceleration".
        balance: Whether to swing the pole up, try the design on the rig, and back off if it rings.
        mass: Of cart and pole in kg, if it was weighed. It only scales the numbers in the problem file.
        **parameters: The node's limits, `touch_ends` and joint names. A stepper needs `track_limits`.

    Raises:
        InputError: An argument is out of range, or the folder cannot be made.
    """
    request = Request(input_limit, period, frequencies, drive, mass, balance)  # type: ignore[arg-type]
    return Commission(Path(out), request, parameter_values(PARAMETERS, parameters))


class Commission:
    """Runs the stages of a `Procedure` one after another. Between two, the drive is brought to rest.

    It has the interface of a `Loop`, and each stage has one, which owns time, limits and stopping.

    Args:
        values: Of `request.PARAMETERS`.
        say: Is given each section of the report, as it is added to `report.txt`.
    """

    def __init__(
        self, folder: Path, request: Request, values: dict[str, Any], say: Callable[[str], None] = lambda text: None
    ) -> None:
        self._results = Results(folder, say)
        self._procedure, self.can_engage = Procedure(request, values, self._results), True
        self._stages: Iterator[Stage] = self._procedure.stages()
        self._stage, self._is_saved = next(self._stages), False
        self._ending, self._failure = "", ""  # the state and the fault that it has ended in, if it has
        self._rest_since: int | None = None
        self._waited = self._now = 0

    @property
    def state(self) -> str:
        """A loop's state, or "done" once every file is written."""
        if self._ending and self._rest_since is not None:
            self._advance()  # a program that leaves at the first sight of a fault must find its recordings saved
        return self._ending or ("armed" if self._stage.is_over else self._stage.loop.state)

    @property
    def fault(self) -> str:
        """Why it has failed, or nothing."""
        return self._failure

    @property
    def status(self) -> str:
        """What it waits for, what it is doing, or the fault."""
        return self._failure or ("balancing" if self._stage.loop.engaged else self._stage.loop.status)

    @property
    def has_moved(self) -> bool:
        """Whether it has begun to drive the rig."""
        return bool(self._stage.rows) or self._results.is_started

    def arm(self) -> None:
        """After a fault or `disarm`, start again from homing."""
        if self._ending in ("fault", "disarmed"):
            self._stages, self._ending, self._failure = self._procedure.stages(), "", ""

    def disarm(self) -> None:
        """Let go, and clear any fault. Go on polling, and send the stops that `poll` returns."""
        if self._ending != "done":
            self._end("disarmed")

    def set_reference(self, position: float) -> None:
        """Raise `RegulatorError`, since commissioning chooses its own motions."""
        raise RegulatorError(f"commissioning takes no reference ({position}). Run its design with `start_regulator`.")

    def receive(self, now: int, stamp: int, readings: Sequence[float]) -> None:
        """Take in the raw (position, angle) that were read at `stamp`, and have arrived at `now`."""
        self._stage.loop.can_engage = self.can_engage
        self._stage.receive(now, stamp, readings)
        self._check_stage()

    def poll(self, now: int) -> Command | None:
        """Return the command that is due, if any. With the drive at rest, it may fit or design first."""
        stage, loop = self._stage, self._stage.loop
        if self._rest_since is not None and (self._ending or now - self._rest_since >= STOP_REPEATS * STOP_INTERVAL):
            self._advance()
            if self._stage is not stage:
                return None
        self._limit_the_wait(now)
        command = stage.poll(now)
        self._check_stage()
        if command and stage.is_over and not command.lifetime and loop.drive.is_at_rest:
            self._rest_since = now if self._rest_since is None else min(self._rest_since, now)
        return command

    def close(self) -> None:
        """Save what has been recorded, if the program ends early. Stop the drive first."""
        if not self._ending:
            self.disarm()
        self._save()

    # The rest of a loop's interface

    @property
    def next_wake(self) -> int:
        """When `poll` next has something to do, if no sample comes first."""
        return self._stage.loop.next_wake

    @property
    def drive(self) -> Drive:
        """The current stage's. It changes only while at rest."""
        return self._stage.loop.drive

    @property
    def time_base(self) -> TimeBase:
        """The current stage's."""
        return self._stage.loop.time_base

    @property
    def timeout(self) -> int:
        """How long the rig may be driven with no sample, in ns."""
        return self._stage.loop.timeout

    @property
    def engaged_at(self) -> int:
        """The time of the sample at which the current stage began to drive, or zero if it does not."""
        return self._stage.loop.engaged_at

    def trip(self, fault: Fault, detail: str) -> None:
        """Let go with this fault, if the rig is being driven."""
        self._stage.loop.trip(fault, detail)
        self._check_stage()

    def restart(self) -> None:
        """Say that the clock has jumped. That is a fault while the rig is driven."""
        self._stage.loop.restart()
        self._check_stage()

    def review(self) -> None:
        """Do the work that can wait until the command has gone out."""
        self._stage.loop.review()
        self._check_stage()

    def stop_command(self, now: int) -> Command:
        """Return the command that lets the rig go."""
        return self._stage.loop.stop_command(now)

    def _check_stage(self) -> None:
        if not self._stage.is_over:
            self._stage.check()
            if self._stage.fatal_fault:
                self._end("fault", self._stage.fault)

    def _limit_the_wait(self, now: int) -> None:
        """Fail if a later stage cannot begin. The first may wait for ever, since nothing has moved."""
        stage, step, self._now = self._stage, now - self._now, now
        if self._results.is_started and self.state == "armed" and not stage.is_over:
            self._waited += min(max(step, 0), self.timeout)
            if self._waited > _LONGEST_WAIT:
                self._end("fault", f"commissioning could not go on: {stage.loop.status}")

    def _end(self, state: str, failure: str = "") -> None:
        self._ending, self._failure = state, failure
        self._stage.end(failure)

    def _save(self) -> None:
        stage = self._stage
        if stage.rows and not self._is_saved:
            self._is_saved = True
            self._results.save_recording(stage)
        if self._ending in ("fault", "disarmed") and self._results.is_started:
            self._results.end("Stopped", self._failure or "interrupted")

    def _advance(self) -> None:
        """Save the stage that is over, and take the next one. This is where the fit and the design are made."""
        try:
            self._save()
            if self._ending:
                return
            self._stage, self._is_saved, self._rest_since, self._waited = next(self._stages), False, None, 0
        except StopIteration:
            self._end("done")
        except RegulatorError as error:
            self._end("fault", str(error))
            with suppress(InputError):  # the folder may be what has failed
                self._results.end("Failed", str(error))
        except KeyboardInterrupt:
            self.disarm()
            raise
        except Exception as error:
            self._end("fault", f"{Fault.INTERNAL_ERROR.value}: {error!r}")
            raise
