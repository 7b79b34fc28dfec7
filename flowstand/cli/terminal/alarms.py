"""The warning that a command gives first, if its stand's pump may be running."""

import sys
from contextlib import suppress
from pathlib import Path

from flowstand.live.stopping.alarms import alarms_of
from flowstand.live.stopping.known_pumps import Scope


def _warn(scope: Scope) -> None:
    for alarm in alarms_of(scope):
        stand = alarm.stand_file or next(iter(scope.stand_files), "STAND")
        advice = f'flowstand stop "{stand}" tries to stop it. If you have stopped it yourself, add --by-hand.'
        if alarm.stand_file is None:
            advice = f'Look at each pump. Then flowstand stop "{stand}" --by-hand ends this alarm.'
        with suppress(OSError):
            print(f"ALARM on {alarm.stand}: {alarm.message}.\n  {advice}", file=sys.stderr, flush=True)


def warn_of_stand(path: Path) -> None:
    _warn(Scope.of_stand(path))


def warn_of_database(path: Path) -> None:
    _warn(Scope.of_database(path))
