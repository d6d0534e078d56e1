import pytest

from burstlearn.datasets import simulate_motor_imagery

from .folders import CHANNELS


@pytest.fixture(autouse=True)
def own_home(tmp_path_factory, monkeypatch):
    """MOABB writes MNE's settings and its download folder into the home folder."""
    home = tmp_path_factory.mktemp("home")
    for name in ("HOME", "USERPROFILE", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(home))
    for name in ("MNE_DATA", "MNE_DATASETS_EEGBCI_PATH", "MOABB_DOWNLOAD_PROVIDER"):
        monkeypatch.setenv(name, "")  # so that what MOABB sets is undone too
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def person():
    return simulate_motor_imagery(24, ch_names=CHANNELS, tmax=2.0, random_state=0)
