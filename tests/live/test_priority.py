import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from flowstand.live.priority import LOWERED, lower_priority
from tests.rigs.stands import wait_for

OWN_SHARE = Path("/proc/self/autogroup")
shares_by_session = pytest.mark.skipif(not OWN_SHARE.exists(), reason="sessions have no share of the CPU")


def waiting(**options):
    return subprocess.Popen(
        [sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE, **options
    )


def test_a_report_gives_way():
    with waiting() as report:
        lower_priority(report.pid)
        assert psutil.Process(report.pid).nice() == LOWERED


@shares_by_session
def test_a_report_in_a_session_of_its_own_gives_way_to_other_sessions():
    def lowered():  # Linux takes ten such changes a second from ordinary users
        lower_priority(report.pid)
        return Path(f"/proc/{report.pid}/autogroup").read_text("ascii").split()[-1] == str(LOWERED)

    with waiting(start_new_session=True) as report:
        assert wait_for(lowered)


@shares_by_session
def test_the_terminal_that_a_process_was_started_from_keeps_its_share():
    before = OWN_SHARE.read_text("ascii")
    with waiting() as report:
        lower_priority(report.pid)
    assert OWN_SHARE.read_text("ascii") == before
