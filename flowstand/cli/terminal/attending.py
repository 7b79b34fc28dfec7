"""A live session with its views: terminal, dashboard and keys."""

import gc
import sys
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass

from flowstand.cli.options import LOOPBACK
from flowstand.cli.terminal.console import keeping_awake, read_keys, stopping_on_signals
from flowstand.cli.terminal.live_view import watching
from flowstand.cli.terminal.printing import print_json, results_table
from flowstand.cli.terminal.reporting import SweepReports, leave_report
from flowstand.daq.safety.safe_state import UnsafeError
from flowstand.live.connections import Simulated
from flowstand.live.priority import raise_priority
from flowstand.live.session import Outcome, Work
from flowstand.live.start import open_session
from flowstand.live.whereabouts import announcing
from flowstand.recordings.as_json import results_json
from flowstand.recordings.recording import Recording
from flowstand.standfile.stand import Stand
from flowstand.web.scene import Scene

DASHBOARD = "Dashboard: "
SWITCH_INTERVAL = 0.001  # seconds that a viewer's thread may keep the station waiting


@dataclass(frozen=True)
class Views:
    web: bool = True
    port: int | None = None
    host: str = LOOPBACK
    json: bool = False
    report: bool = True  # after a sweep


def open_dashboard(stack: ExitStack, scene: Scene, views: Views) -> str | None:
    """Serve it until the stack closes, and return the line that says where, or why not."""
    if not views.web:
        return None
    try:
        from flowstand.web.server import serving

        return DASHBOARD + stack.enter_context(serving(scene, views.host, views.port))
    except Exception as error:  # the work matters more than the view of it
        return f"Going on without a dashboard: {error}"


def attend(stand: Stand, work: Work, simulated: Simulated | None, views: Views) -> tuple[Outcome, Recording]:
    """Do the work, then print its results."""
    stream = sys.stderr if views.json else sys.stdout
    sys.setswitchinterval(SWITCH_INTERVAL)

    def say(line: str) -> None:
        with suppress(OSError):
            print(line, file=stream, flush=True)

    unsafe = None
    # The terminal is waited for last, when the stand is free and a signal ends the process again.
    with ExitStack() as last, ExitStack() as stack:
        live = stack.enter_context(open_session(stand, work, simulated))
        stack.enter_context(stopping_on_signals(live.commands, before_sleep=live.keeper is not None))
        if not simulated and not stack.enter_context(keeping_awake()):
            say("This PC could not be told to stay awake: switch its sleep off yourself.")
        say(f"Recording to {stand.database}")
        slowness = 1 / min(simulated.speed or 1, 1) if simulated else 1
        scene = Scene(live.recording, live.monitor, live.commands, slowness=slowness)
        if line := open_dashboard(stack, scene, views):
            say(line)
        address = line.removeprefix(DASHBOARD) if line and line.startswith(DASHBOARD) else None
        stack.enter_context(announcing(stand, live.recording, address))
        if stream.isatty():
            series = (
                "s and Enter skips a point; " if live.recording.session.plan else "Enter takes a series; "
            )
            say(f"{series}p, r or q and Enter pauses, resumes or stops.")
        live.viewers.append(reports := stack.enter_context(closing(SweepReports(live.recording))))
        read_keys(live.commands)
        last.enter_context(watching(live.monitor, stream))
        if not simulated or simulated.speed is None:
            raise_priority()
        gc.freeze()  # a full collection through all the libraries would make a scan tens of ms late
        try:
            outcome = live.run()
        except UnsafeError as error:
            unsafe = error
    try:
        recording = Recording.open(stand.database, live.recording.session.id)
        if views.json:
            print_json(results_json(recording, recording.results()))
        else:
            say("\n" + results_table(recording, recording.results()))
        if views.report and (work.plan or work.resume or reports.swept) and (line := leave_report(recording)):
            say(line)
    finally:
        if unsafe:  # the results stand, and this is the last word whatever becomes of them
            raise unsafe
    return outcome, recording
