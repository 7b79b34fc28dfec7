"""The ways in which Windows ends a program: a closed console, a log-off, a shutdown, and sleep.

A process that has loaded user32.dll is told of the last three only through a window (see Microsoft's page
on SetConsoleCtrlHandler), so the station keeps a hidden one.
"""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import wintypes

assert sys.platform == "win32"

CONSOLE_CLOSED = 2  # the events above it are log-off and shutdown
WM_DESTROY, WM_CLOSE, WM_ENDSESSION, WM_APP = 0x02, 0x10, 0x16, 0x8000
WM_POWERBROADCAST, PBT_APMSUSPEND = 0x218, 4
FIRST_TO_BE_TOLD = 0x3FF  # the highest level of shutdown that an application may take; the usual is 0x280
WINDOW_PROCEDURE = -4
STANDARD_HANDLES = (-10, -11, -12)
GRACE = 4.5  # Windows ends the process 5 s after it has told it
WINDOW_PATIENCE = 30.0
TITLE = "flowstand station"

MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
Procedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *MESSAGE)
user32 = ctypes.WinDLL("user32")
user32.CreateWindowExW.restype, user32.DefWindowProcW.restype = wintypes.HWND, wintypes.LPARAM
user32.CreateWindowExW.argtypes = [
    *(wintypes.DWORD, wintypes.LPCWSTR, wintypes.LPCWSTR, wintypes.DWORD),
    *[ctypes.c_int] * 4,
    *[wintypes.HANDLE] * 4,
]
user32.DefWindowProcW.argtypes = user32.PostMessageW.argtypes = MESSAGE
set_window_value = getattr(user32, "SetWindowLongPtrW", user32.SetWindowLongW)  # the second on 32 bits
set_window_value.argtypes = [wintypes.HWND, ctypes.c_int, Procedure]


@contextmanager
def _standard_handles_withheld() -> Iterator[None]:
    """Wine starts its desktop with the first window, which would hold this program's pipes open."""
    kernel32 = ctypes.WinDLL("kernel32")
    kernel32.GetStdHandle.restype = wintypes.HANDLE
    handles = {which: wintypes.HANDLE(kernel32.GetStdHandle(which)) for which in STANDARD_HANDLES}
    try:
        for which in handles:
            kernel32.SetStdHandle(which, None)
        yield
    finally:
        for which, handle in handles.items():
            kernel32.SetStdHandle(which, handle)


def _ask_to_be_told_of_sleep(window: int) -> None:
    """Under Modern Standby, Windows tells only those who have asked."""
    if register := getattr(user32, "RegisterSuspendResumeNotification", None):
        register(wintypes.HANDLE(window), 0)


def _keep_window(
    end: Callable[[str], None], before_sleep: bool, windows: list[int], made: threading.Event
) -> None:
    def procedure(window: int, message: int, first: int, second: int) -> int:
        if message == WM_ENDSESSION and first:
            end("Windows is logging off or shutting down")
        elif message == WM_POWERBROADCAST and first == PBT_APMSUSPEND and before_sleep:
            end("the PC is going to sleep")
        elif message == WM_CLOSE:  # as taskkill asks without /F
            end("Windows was asked to end the station")
            return 0
        elif message == WM_APP:
            user32.DestroyWindow(wintypes.HWND(window))
        elif message == WM_DESTROY:
            user32.PostQuitMessage(0)
        return int(user32.DefWindowProcW(window, message, first, second))

    callback, message = Procedure(procedure), wintypes.MSG()
    if window := user32.CreateWindowExW(0, "STATIC", TITLE, 0, 0, 0, 0, 0, None, None, None, None):
        set_window_value(window, WINDOW_PROCEDURE, callback)
        windows.append(window)
        _ask_to_be_told_of_sleep(window)
    made.set()
    while window and user32.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
        user32.DispatchMessageW(ctypes.byref(message))


@contextmanager
def holding_off_the_end(hurry: Callable[[str], None], before_sleep: bool) -> Iterator[None]:
    """`hurry` is told why, and Windows is kept waiting until the block is left, or its patience is up."""
    done, made = threading.Event(), threading.Event()
    windows: list[int] = []

    def end(why: str) -> None:
        hurry(why)
        done.wait(GRACE)

    def handle(event: int) -> bool:
        if event >= CONSOLE_CLOSED:
            end("the console was closed")
        return event >= CONSOLE_CLOSED

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    # A venv's python.exe is a launcher, and this process dies with it: it must be told before that is ended.
    ctypes.windll.kernel32.SetProcessShutdownParameters(FIRST_TO_BE_TOLD, 0)
    with _standard_handles_withheld():
        threading.Thread(
            target=_keep_window, args=(end, before_sleep, windows, made), name="window", daemon=True
        ).start()
        made.wait(WINDOW_PATIENCE)
    try:
        yield
    finally:
        done.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
        for window in windows:
            user32.PostMessageW(window, WM_APP, 0, 0)
