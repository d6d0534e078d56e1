import mne
import numpy as np
import pytest

from burstlearn.source import LaminarInference, LaminarModel, simulate_laminar_bursts
from burstlearn.source._template import HAND_AREA


@pytest.fixture(scope="package", autouse=True)
def cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BURSTLEARN_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="package")
def model(cache):
    return LaminarModel.template(around=HAND_AREA, radius=0.03)


@pytest.fixture(scope="package")
def columns(model):
    """Ten random columns of the motor cortex."""
    near = np.linalg.norm(model.pial.vertices - HAND_AREA, axis=1) <= 0.02
    return np.random.default_rng(0).choice(np.flatnonzero(near), 10, replace=False)


@pytest.fixture(scope="package")
def bursts(model):
    """Few bursts, with the noise that the average of 500 has at -20 dB."""
    data = simulate_laminar_bursts(model, HAND_AREA, n_bursts=20, snr=-6, random_state=0)
    data.flags.writeable = False
    return data


@pytest.fixture(scope="package")
def fit(model, bursts):
    return infer(model, bursts)


def infer(model, bursts, **settings):
    return LaminarInference(model, **{"sfreq": 250, "centre": HAND_AREA} | settings).fit(bursts)


def at(fit, time):
    return fit.delta_f_[np.abs(fit.times_ - time).argmin()]


def as_epochs(model, data, tmin=-0.1):
    return mne.EpochsArray(np.array(data), model.info, tmin=tmin, verbose="error")
