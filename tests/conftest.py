import secrets
import shutil
import signal

import pytest

from flowstand.live.stopping.records import FOLDER_VARIABLE
from tests.rigs.stands import simulate, stand_file, sweep_of

# A shell's background job ignores Ctrl-C, and the commands that the tests start would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def _swept_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swept")
    simulate(stand_file(folder), sweep_of("10000:16000:7"))
    return folder


@pytest.fixture
def swept(_swept_once, tmp_path):
    """A folder of its own with stand.toml, and a stand.db that holds one seven-point sweep."""
    return shutil.copytree(_swept_once, tmp_path / "swept")


@pytest.fixture(scope="session", autouse=True)
def _no_records_of_this_pc(tmp_path_factory):
    """Also for the fixtures that outlive a test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(FOLDER_VARIABLE, str(tmp_path_factory.mktemp("pumps")))
        yield


@pytest.fixture(autouse=True)
def pump_records(_no_records_of_this_pc, tmp_path_factory, monkeypatch):
    """The folder of this test's pump records, which is not made yet."""
    folder = tmp_path_factory.getbasetemp() / "pumps" / secrets.token_hex(8)
    monkeypatch.setenv(FOLDER_VARIABLE, str(folder))
    return folder
