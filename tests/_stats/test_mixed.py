import numpy as np
import pytest
from scipy import optimize, stats

from burstlearn._stats import mixed
from burstlearn._stats.mixed import fit_mixed, likelihood_ratio_test


def simulate(seed, outer_sd=1.0, inner_sd=0.7):
    rng = np.random.default_rng(seed)
    outer, unit = np.repeat(np.arange(5), 16), np.repeat(np.arange(20), 4)
    weights = rng.integers(20, 200, 80).astype(float)
    design = np.column_stack([np.ones(80), rng.normal(size=80)])
    y = design @ [2.0, 0.5] + outer_sd * rng.normal(size=5)[outer]
    y += inner_sd * rng.normal(size=20)[unit] + 5 * rng.normal(size=80) / np.sqrt(weights)
    return y, design, outer, unit, weights


def dense_fit(y, design, terms, weights, reml):
    """The definition: generalised least squares under the best covariance matrix."""

    def at(sds):
        cov = np.diag(sds[0] ** 2 / weights)
        for sd, term in zip(sds[1:], terms, strict=True):
            cov = cov + sd**2 * (term[:, None] == term)
        precision = np.linalg.inv(cov)
        information = design.T @ precision @ design
        coef = np.linalg.solve(information, design.T @ precision @ y)
        rest = y - design @ coef
        deviance = np.linalg.slogdet(cov)[1] + rest @ precision @ rest
        deviance += (len(y) - reml * len(coef)) * np.log(2 * np.pi)
        deviance += reml * np.linalg.slogdet(information)[1]
        return deviance / 2, coef, np.linalg.inv(information)

    best = optimize.minimize(lambda sds: at(sds)[0], [4.0] + [0.5] * len(terms), tol=1e-7)
    return -best.fun, *at(best.x)[1:], best.x**2


@pytest.mark.parametrize("reml", [False, True])
@pytest.mark.parametrize("nest", [False, True])
@pytest.mark.parametrize("sds", [(1, 0.7), (0, 0.7), (1, 0), (0, 0)])
def test_equals_the_definition(reml, nest, sds):
    y, design, outer, unit, weights = simulate(1, *sds)
    fit = fit_mixed(y, design, outer, nested=unit % 4 if nest else None, weights=weights, reml=reml)
    llf, coef, cov, variances = dense_fit(y, design, [outer, unit][: 1 + nest], weights, reml)
    assert fit.log_likelihood == pytest.approx(llf, abs=1e-3)
    np.testing.assert_allclose(fit.coef, coef, atol=1e-3)
    np.testing.assert_allclose(fit.se, np.sqrt(np.diag(cov)), rtol=0.01)
    found = [fit.residual_variance, fit.group_variance, fit.nested_variance][: 2 + nest]
    np.testing.assert_allclose(found, variances, rtol=0.01, atol=1e-3)
    assert fit.aic == pytest.approx(2 * (4 + nest) - 2 * llf, abs=1e-2)


def test_units_do_not_matter():
    y, design, outer, *_ = simulate(0)
    plain, tiny = fit_mixed(y, design, outer), fit_mixed(y * 1e-13, design * [1, 1e-12], outer)
    np.testing.assert_allclose(tiny.coef / tiny.se, plain.coef / plain.se, rtol=1e-5)


def test_wald_and_likelihood_ratio_find_a_planted_slope():
    y, design, _, unit, _ = simulate(0)
    full, reduced = fit_mixed(y, design, unit), fit_mixed(y, design[:, :1], unit)
    chi2, df, p = likelihood_ratio_test(full, reduced)
    assert (df, p) == (1, stats.chi2.sf(chi2, 1))
    assert p < 1e-4
    assert full.wald_test([0, 1])[2] == pytest.approx(full.p_values[1])
    with pytest.raises(ValueError, match="larger model first"):
        likelihood_ratio_test(reduced, full)


def test_bad_input(monkeypatch):
    y, design, outer, *_ = simulate(0)
    for arguments, message in [
        ((y, design, np.zeros(80)), "two people"),
        ((y[1:], design, outer), "one entry per row"),
        ((y * np.nan, design, outer), "missing"),
        ((y, design[:, [0, 0]], outer), "constant or repeats"),
        ((np.ones(80), design, outer), "no variance"),
        ((y, design, np.arange(80)), "repeated measures"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit_mixed(*arguments)
    monkeypatch.setattr(mixed, "_fit_terms", lambda *_: None)
    with pytest.raises(ValueError, match="did not converge"):
        fit_mixed(y, design, outer)
