import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import LeaveOneOut, cross_val_predict

from burstlearn import BurstDecoder, KernelSet, fit_cohort
from burstlearn.datasets import simulate_motor_imagery
from burstlearn.decoding import _ridge

from .._people import person, reading

NEW = person(9, 120, 2.0)


def people(seeds):
    return ((seed, person(seed).to_epochs(), person(seed).y) for seed in seeds)


@pytest.fixture(scope="module")
def cohort():
    return fit_cohort(people(range(4)))


def held_out_auc(decoder, X=NEW.X):
    return roc_auc_score(NEW.y[60:], decoder.decision_function(X[60:]))


@given(st.sampled_from([3, 12, 40]), st.integers(0, 100))
def test_ridge_and_its_left_out_scores_are_scikit_learns(n_features, seed):
    features = np.random.default_rng(seed).standard_normal((12, n_features))
    targets, ridge = _ridge.class_targets(np.arange(12) % 3, 3), Ridge(0.7, fit_intercept=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_ridge, "_PENALTIES", np.array([0.7]))
        weights, left_out = _ridge.fit_ridge(features, targets)
    np.testing.assert_allclose(weights, ridge.fit(features, targets).coef_.T, atol=1e-7)
    expected = cross_val_predict(ridge, features, targets, cv=LeaveOneOut())
    np.testing.assert_allclose(left_out, expected, atol=1e-7)


@pytest.mark.parametrize(("effect", "n_classes"), [(0.0, 2), (1.5, 2), (3.0, 3)])
def test_probabilities_match_how_often_it_is_right(effect, n_classes):
    data = person(1, 240, effect, n_classes)
    decoder = BurstDecoder(**reading(data)).fit(data.X[:60], data.y[:60])
    proba, y = decoder.predict_proba(data.X[60:]), data.y[60:]
    accuracy = decoder.score(data.X[60:], y)
    assert proba.max(axis=1).mean() == pytest.approx(accuracy, abs=0.12)
    assert log_loss(y, proba) < np.log(n_classes) * (0.85 if effect else 1.1)


def test_patterns_show_the_planted_sources():
    data = simulate_motor_imagery(80, effect=4, tmax=2, random_state=0)
    decoder = BurstDecoder(**reading(data)).fit(data.X, data.y)
    assert decoder.patterns_.shape == (9, 4, 16)
    strongest = np.abs(decoder.patterns_[2, :2]).argmax(axis=1)
    assert {data.ch_names[index][-1] for index in strongest} == {"3", "4"}
    assert all("C" in data.ch_names[index] for index in strongest)


def test_few_channels_resolve_neighbouring_rhythms():
    rng, y = np.random.default_rng(0), np.arange(80) % 2
    phase = 2 * np.pi * ((21 + 3 * y[:, None]) * np.arange(256) / 128 + rng.random((80, 1)))
    X = rng.standard_normal((80, 3, 256)) + 0.7 * np.sin(phase)[:, None]
    blind = KernelSet([[1.0]], 128)  # so that only the narrow bands can tell 21 from 24 Hz
    assert BurstDecoder(kernels=blind, sfreq=128).fit(X[:40], y[:40]).score(X[40:], y[40:]) > 0.9


def test_a_causal_decoder_ignores_what_follows_its_window():
    decoder = BurstDecoder((0, 1), causal=True, **reading(NEW)).fit(NEW.X[:20], NEW.y[:20])
    cut = NEW.X * (np.arange(NEW.X.shape[-1]) < 256)
    np.testing.assert_allclose(decoder.predict_proba(cut), decoder.predict_proba(NEW.X))
    assert decoder.lookahead_ == 0


def test_a_cohort_decodes_without_labels_and_helps_with_few(cohort):
    helped = BurstDecoder(cohort=cohort, **reading(NEW))
    assert held_out_auc(helped.fit(NEW.X[:20])) > 0.8
    assert helped.score(NEW.X[60:], NEW.y[60:]) > 0.7
    few = np.concatenate([np.flatnonzero(NEW.y == label)[:3] for label in cohort.classes])
    alone = BurstDecoder(**reading(NEW)).fit(NEW.X[few], NEW.y[few])
    assert held_out_auc(helped.fit(NEW.X[few], NEW.y[few])) > held_out_auc(alone)


def test_labels_can_overrule_a_cohort(cohort):
    swapped = np.where(NEW.y == "left", "right", "left")
    assert (
        held_out_auc(BurstDecoder(cohort=cohort, **reading(NEW)).fit(NEW.X[:60], swapped[:60]))
        < 0.2
    )


def test_a_new_person_may_have_another_rate_and_montage(cohort):
    epochs = (
        NEW.to_epochs().resample(200, verbose="error").reorder_channels(["C4", "Pz", "C3", "Cz"])
    )
    epochs.rename_channels({"C4": "c4..", "Pz": "Oz"})
    decoder = BurstDecoder(cohort=cohort).fit(epochs[:20])
    assert decoder.kernels_ == cohort.kernels.resample(200)
    assert held_out_auc(decoder, epochs) > 0.75
    np.testing.assert_allclose(
        decoder.predict_proba(epochs[70]), decoder.predict_proba(epochs)[70:71]
    )


def test_leaving_out_a_person_leaves_no_trace_of_them(cohort):
    assert cohort.without(3) == fit_cohort(people(range(3)))
    assert cohort.without(3).names == (0, 1, 2)
    assert repr(cohort.without(3)) != repr(cohort.without(2))
    assert pickle.loads(pickle.dumps(cohort)) == clone(BurstDecoder(cohort=cohort)).cohort == cohort


def test_bad_cohorts(cohort):
    decoder, own = BurstDecoder(cohort=cohort, **reading(NEW)), person(2)
    with pytest.raises(ValueError, match=r"holds trials of X.*without\(2\)"):
        decoder.fit((own.X[5:15] * 1e6).astype(np.float32), own.y[5:15])
    with pytest.raises(ValueError, match="but the cohort has"):
        decoder.fit(NEW.X, NEW.y == "left")
    with pytest.raises(ValueError, match="no channel in common"):
        decoder.set_params(ch_names=list("abcdefg")).fit(NEW.X)
    with pytest.raises(ValueError, match="not in the cohort"):
        cohort.without("nobody")
    with pytest.raises(ValueError, match="same labels"):
        fit_cohort([*people([0]), (1, own.to_epochs(), np.arange(30) % 2)])
    with pytest.raises(ValueError, match="without a cohort requires y"):
        BurstDecoder(sfreq=128).fit(NEW.X)
