import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import mixedlm

from burstlearn._stats import mixed
from burstlearn.behaviour import compare_models, fit_mixed_model


def trials(seed=0, n_people=8, n_trials=30, effect=-0.3):
    rng, person = np.random.default_rng(seed), np.repeat(np.arange(n_people), n_trials)
    burst = rng.random(len(person)) < rng.uniform(0.2, 0.8, n_people)[person]
    y = rng.normal(0, 0.5, n_people)[person] + effect * burst + rng.normal(0, 0.3, len(person))
    columns = {"burst": burst.astype(int), "noise": rng.random(len(person)), "y": np.exp(y)}
    return pd.DataFrame({"person": person, "group": np.where(person % 2, "on", "off"), **columns})


TRIALS = trials()


def test_agrees_with_statsmodels():
    model = fit_mixed_model(TRIALS, "y", ["burst", "group"], transform="log")
    direct = mixedlm("np.log(y) ~ burst + group", TRIALS, groups="person").fit(reml=False)
    table, terms = model.to_frame(), ["Intercept", "burst", "group[T.on]"]
    assert table["term"].tolist() == ["intercept", "burst", "group[on]"]
    np.testing.assert_allclose(table["estimate"], direct.params[terms], atol=1e-4)
    np.testing.assert_allclose(table["se"], direct.bse[terms], rtol=0.02)
    assert table["df"].tolist() == [231, 231, 6]
    assert model.aic == pytest.approx(direct.aic, abs=1e-3)
    r = np.corrcoef(direct.fittedvalues, np.log(TRIALS["y"]))[0, 1]
    assert model.r2 == pytest.approx(r**2, abs=1e-4)


@pytest.mark.parametrize("exponent", [0.5, 1.0, -1.0])
def test_boxcox_finds_the_exponent_in_any_unit(exponent):
    table = trials(n_trials=150, effect=0)
    table["y"] = (3 + np.log(table["y"])) ** (1 / exponent)
    metres, microns = (
        fit_mixed_model(table.assign(y=table["y"] * unit), "y", "noise", transform="boxcox")
        for unit in (1, 1e6)
    )
    assert metres.boxcox_lambda == pytest.approx(exponent, rel=0.3)
    np.testing.assert_allclose(microns.to_frame()["p"], metres.to_frame()["p"], atol=1e-4)


def test_models_are_compared():
    sets = [(), "burst", "noise", ["burst", "noise"]]
    models = [fit_mixed_model(TRIALS, "y", names, transform="log") for names in sets]
    table = compare_models(*models)
    assert table["against"].tolist() == ["", "y ~ 1", "y ~ 1", "y ~ burst"]
    chi2 = 2 * (models[3].log_likelihood - models[1].log_likelihood)
    assert table["p"][3] == pytest.approx(stats.chi2.sf(chi2, 1))
    assert table["p_fdr"][1] == pytest.approx(3 * table["p"][1]) and table["p"][1] < 1e-6
    assert table["delta_aic"][2] > 20 > table["delta_aic"][1]
    with pytest.raises(ValueError, match="cannot be compared"):
        compare_models(models[0], fit_mixed_model(TRIALS, "y", "burst"))


def test_false_positives_stay_at_their_rate():
    p_values = [
        fit_mixed_model(trials(seed, 5, 16, 0), "y", "burst", transform="log").to_frame()["p"][1]
        for seed in range(300)
    ]
    assert stats.binomtest(int(np.less(p_values, 0.05).sum()), 300, 0.05).pvalue > 0.01
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TRIALS.assign(y=TRIALS["y"].mask(TRIALS.index == 40)), "missing in 1 of 240 .* person 1"),
        (TRIALS.assign(y=TRIALS["y"].mask(TRIALS.index < 2, 0)), "0 or negative in 2 of 240"),
        (TRIALS.assign(y="0,3"), "not numeric"),
        (TRIALS.assign(burst=TRIALS["burst"].mask(TRIALS.index == 3)), "'burst' is missing"),
        (TRIALS.assign(burst=1), "'burst' is the same in all"),
        (TRIALS[TRIALS["person"] == 0], "a single person"),
        (TRIALS.drop(columns="person"), "person='person' is not a column"),
    ],
)
def test_no_row_is_dropped(table, message):
    with pytest.raises(ValueError, match=message):
        fit_mixed_model(table, "y", "burst", transform="log")


def test_a_model_that_does_not_converge(monkeypatch):
    monkeypatch.setattr(mixed, "_fit_terms", lambda *_: None)
    with pytest.raises(ValueError, match="did not converge"):
        fit_mixed_model(TRIALS, "y", "burst")
