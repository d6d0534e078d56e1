import os
import sys
from pathlib import Path

# Test processes run side by side, so each keeps to one thread. Set before NumPy loads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"
os.environ["MNE_USE_NUMBA"] = "false"  # it compiles for longer than the tests' small models take

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("quick")

if root := os.environ.get("BURSTLEARN_TEST_DATA"):
    os.environ["BURSTLEARN_TEST_DATA"] = str(Path(root).resolve())  # tests change folder


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/."""
    if "BURSTLEARN_TEST_DATA" not in os.environ:
        reason = "BURSTLEARN_TEST_DATA is unset, so the real recordings cannot be found"
        (pytest.fail if os.environ.get("BURSTLEARN_CI") else pytest.skip)(reason)
    return Path(os.environ["BURSTLEARN_TEST_DATA"])


@pytest.fixture(scope="session", autouse=True)
def lead_field_cache(tmp_path_factory):
    """Keeps cached lead fields out of the user's home."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BURSTLEARN_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
