import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and so would the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def feeders_dir():
    """The folder of the IEEE test feeders in OpenDSS form."""
    beside = Path(__file__).parents[2] / "shared" / "feeders"
    folder = Path(os.environ.get("RESTORESIM_FEEDERS", beside))
    if not folder.is_dir():
        pytest.skip("no OpenDSS feeders in ../shared/feeders or $RESTORESIM_FEEDERS")
    return folder


@pytest.fixture(scope="session")
def ieee123():
    from feeders.files.load import load_scenario

    return load_scenario("ieee123")
