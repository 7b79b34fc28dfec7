import shutil
import signal

import pytest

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
