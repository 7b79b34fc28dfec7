"""`flowstand stop` in the terminal: what it waits for, and its last word."""

import sys
import threading
from contextlib import suppress
from pathlib import Path

from flowstand.cli.terminal.alarms import warn_of_stand
from flowstand.cli.terminal.console import stopping_on_signals
from flowstand.daq.commands import Commands
from flowstand.daq.safety.safe_state import UnsafeError
from flowstand.errors import InputError
from flowstand.live.stopping.alarms import alarms_of, end_on_users_word
from flowstand.live.stopping.known_pumps import Scope
from flowstand.live.stopping.stop import rehearse_stop, stop_stand
from flowstand.standfile.stand import load_stand


def stop_and_say(path: Path, plate: Path | None, simulated: bool) -> None:
    signals, interrupted, said = Commands(), threading.Event(), set()

    def going_on(words: str) -> bool:
        if (step := words.split(":")[0]) not in said:
            said.add(step)
            with suppress(OSError):
                print(f"{step.capitalize()}.", file=sys.stderr, flush=True)
        if signals.receive(0):
            interrupted.set()
        return not interrupted.is_set()

    with stopping_on_signals(signals):
        if simulated:
            warn_of_stand(path)
            outcomes = [rehearse_stop(load_stand(path, plate), going_on)]
        else:
            outcomes = stop_stand(path, plate, going_on)
    if unsafe := [each.message for each in outcomes if each.outcome == "unconfirmed"]:
        raise UnsafeError("\n".join(dict.fromkeys(unsafe)))
    for each in outcomes:
        if each.outcome in ("no_actuator", "unusable"):
            raise InputError(f"{each.stand}: {each.message}")
        print(f"{each.message[0].upper()}{each.message[1:]}{' (simulated)' if simulated else ''}.")
    if not simulated:
        warn_of_stand(path)  # of a record that cannot be read, and may be any pump's


def end_alarms(path: Path) -> None:
    alarms = alarms_of(Scope.of_stand(path))
    if not alarms:
        print(f"{load_stand(path).name} has no alarm.")
    for alarm in alarms:
        end_on_users_word(alarm)
        print(f"{alarm.stand}: its alarm is ended, on your word that the pump has stopped.")
