"""What a dashboard is opened on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from flowstand.daq.commands import Command, Commands, DoubleClicks
from flowstand.recordings.monitor import Monitor
from flowstand.recordings.recording import Recording
from flowstand.recordings.replay import Replay

STATION_CONTROLS = ("series", "pause", "resume", "abort", "target", "sweep", "skip", "end")


@dataclass(frozen=True)
class Scene:
    """A station has a `monitor` and `commands`, a replay a `monitor` and `replay`, and a database neither."""

    recording: Recording
    monitor: Monitor | None = None
    commands: Commands | None = None
    replay: Replay | None = None
    slowness: float = 1.0  # real seconds to one of the stand's, where a simulation is slowed down

    @property
    def mode(self) -> Literal["station", "replay", "browse"]:
        return "station" if self.commands else "replay" if self.replay else "browse"

    @cached_property
    def _double_clicks(self) -> DoubleClicks:
        return DoubleClicks(self.recording.stand.acquisition.samples)

    def send(self, command: Command) -> bool:
        """Pass a command to the station, unless it is the second of a double click. Says whether it did."""
        assert self.commands
        assert self.monitor
        if self._double_clicks.is_repeat(command, self.monitor.scans):
            return False
        self.commands.send(command)
        return True

    def refusal(self, control: str) -> str | None:
        """Why this control cannot be used now: the station would ignore it, or obey it much later."""
        if self.replay and control in ("pause", "resume"):
            return None
        if self.commands is None or self.monitor is None:
            return "this is a recording: there is no station to control"
        activity = self.monitor.activity
        if activity.state == "finished":
            return "the session has finished"
        if control in ("pause", "resume", "abort"):
            return None
        if control == "target" and self.recording.stand.actuator is None:
            return "this stand has no actuator: set the flow by hand, or start a sweep to be guided"
        if control == "skip" and not activity.point:
            return "no sweep is under way"
        sweeping = self.recording.session.plan or activity.points
        if control == "end":
            return "a sweep is under way: let it finish, or abort it" if sweeping else None
        if control != "skip" and sweeping:
            return "a sweep is under way, which sets the flow and takes the series itself"
        if self.monitor.paused:
            return "the station is paused: resume it first"
        if activity.state == "tripped":
            return f"an interlock has tripped: {activity.message}"
        return None
