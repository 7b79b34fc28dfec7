"""Keys, signals and a closed console, turned into commands; and a PC that stays awake."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any, Literal

from flowstand.daq.commands import Command, Commands

KEYS: dict[bytes, Literal["series", "pause", "resume", "skip", "stop"]] = {
    b"": "series",
    b"p": "pause",
    b"r": "resume",
    b"s": "skip",
    b"q": "stop",
}


def read_keys(commands: Commands) -> None:
    """Each line on standard input is a command. End-of-file ends nothing but this."""

    def read() -> None:
        pending = b""
        # Not sys.stdin: a thread that is blocked in it hangs the interpreter's exit.
        with contextlib.suppress(OSError):
            while data := os.read(0, 256):
                *lines, pending = (pending[-256:] + data).split(b"\n")
                for line in lines:
                    if kind := KEYS.get(line.strip().lower()):
                        commands.send(Command(kind))

    if sys.stdin is not None:
        threading.Thread(target=read, name="keys", daemon=True).start()


@contextlib.contextmanager
def stopping_on_signals(commands: Commands, before_sleep: bool = False) -> Iterator[None]:
    """A signal only asks for the end, so a second Ctrl-C cannot break into the write of the safe value.

    With `before_sleep`, so does Windows when the PC is about to sleep.
    """

    def stop(number: int, _: object) -> None:
        commands.send(Command("stop", f"stopped by {signal.Signals(number).name}"))

    def hurry(why: str) -> None:
        """There is no time to watch the flow stop, which a second stop skips."""
        commands.send(Command("stop", why))
        commands.send(Command("stop", why))

    handlers: dict[str, Any] = dict.fromkeys(("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"), stop)
    # These would suspend the process with the pump on and no interlock watching.
    handlers |= dict.fromkeys(("SIGTSTP", "SIGTTIN", "SIGTTOU"), signal.SIG_IGN)
    with contextlib.ExitStack() as stack:
        for name, handler in handlers.items():
            number = getattr(signal, name, None)
            under_nohup = name == "SIGHUP" and number and signal.getsignal(number) is signal.SIG_IGN
            if number and not under_nohup:
                stack.callback(signal.signal, number, signal.signal(number, handler))
        if sys.platform == "win32":
            from flowstand.cli.terminal.windows_endings import holding_off_the_end

            stack.enter_context(holding_off_the_end(hurry, before_sleep))
        yield


@contextlib.contextmanager
def keeping_awake() -> Iterator[bool]:
    """Whether the system agreed not to sleep."""
    from wakepy import keep

    # Under Modern Standby a dark screen is sleep, so on Windows the display is kept on too.
    mode = keep.presenting if sys.platform == "win32" else keep.running
    with contextlib.ExitStack() as stack:
        try:
            awake = bool(stack.enter_context(mode(on_fail="pass")).active)
        except Exception:  # no power manager's quirk may stop a run
            awake = False
        yield awake
