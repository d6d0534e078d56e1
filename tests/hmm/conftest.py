import pytest

from burstlearn.hmm import HMMBetaStates

from .planted import resting


@pytest.fixture(scope="package")
def X():
    """Six epochs of two channels at 250 Hz."""
    data = resting(0, n_epochs=12)[0].reshape(6, 2, -1)
    data.flags.writeable = False
    return data


@pytest.fixture(scope="package")
def model(X):
    return HMMBetaStates(sfreq=250, tmin=-1, ch_names=["C3", "C4"], random_state=0).fit(X)
