import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pycircstat2.hypothesis import watson_u2_test
from scipy import stats
from scipy.spatial.transform import Rotation

from burstlearn.source import (
    amplitude_width_correlation,
    compare_bursts,
    fit_direction_mixture,
    to_common_space,
    watson_u2,
)

from .shapes import degrees_apart, square

MEANS, WEIGHTS = np.radians([-112, -36, 66, 142]), [0.3, 0.15, 0.35, 0.2]
QUICK = {"n_splits": 0, "n_permutations": 0}


def four_directions(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.vonmises(rng.choice(MEANS, n, p=WEIGHTS), 12)


def test_the_mixture_recovers_planted_directions():
    directions = four_directions(4000)
    mixture = fit_direction_mixture(directions, n_splits=20, n_permutations=39, random_state=0)
    table = mixture.to_frame()
    assert degrees_apart(table["direction"], MEANS).max() < 2
    np.testing.assert_allclose(table["weight"], WEIGHTS, atol=0.02)
    np.testing.assert_allclose(table["concentration"], 12, rtol=0.2)
    assert (table["p"] == 1 / 40)[[0, 2, 3]].all()
    assert table["split_angle"].between(1e-3, 0.05).all() and (table["split_length"] < 0.15).all()
    density = sum(
        row.weight * stats.vonmises.pdf(directions, row.concentration, row.direction)
        for row in table.itertuples()
    )
    assert mixture.log_likelihood == pytest.approx(np.log(density).sum())
    assert mixture.predict([*MEANS, np.nan]).tolist() == [0, 1, 2, 3, -1]


def test_uniform_directions_are_neither_significant_nor_reliable():
    directions = np.random.default_rng(0).uniform(-np.pi, np.pi, 1000)
    table = fit_direction_mixture(
        directions, n_splits=10, n_permutations=39, random_state=0
    ).to_frame()
    assert table["p"].min() > 0.05 and table["split_angle"].mean() > 0.1


def test_every_person_counts_the_same():
    rng = np.random.default_rng(0)
    directions = np.r_[rng.vonmises(0, 20, 900), rng.vonmises(2, 20, 100), np.nan]
    people = ["a"] * 900 + ["b"] * 101
    mixture = fit_direction_mixture(directions, people, n_components=2, **QUICK)
    np.testing.assert_allclose(mixture.to_frame()["weight"], 0.5, atol=0.01)


def test_identical_directions_give_a_finite_mixture():
    mixture = fit_direction_mixture(np.ones(20), **QUICK)
    assert np.isfinite(mixture.log_likelihood)
    assert degrees_apart(mixture.to_frame().query("weight > 0.01")["direction"], 1).max() < 2.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.arange(360),), "radians"),
        (([np.nan],), "no direction"),
        (([1, 2],), "too few"),
        ((np.ones(20), ["a"]), "people"),
    ],
)
def test_bad_directions(arguments, message):
    with pytest.raises(ValueError, match=message):
        fit_direction_mixture(*arguments)


@given(st.integers(0, 999), st.floats(0, 3))
def test_watson_u2_agrees_with_pycircstat(seed, turn):
    rng = np.random.default_rng(seed)
    first, second = (np.sort(rng.vonmises(mean, 2, 25).round(2) % (2 * np.pi)) for mean in (0, 1))
    statistic, p = watson_u2(rng.permutation(first) + turn, second + turn)
    reference = watson_u2_test([first, second])
    assert statistic == pytest.approx(reference.U2)
    assert p == pytest.approx(reference.pval, rel=0.02) or p > 0.4


def test_common_space_follows_the_mapping():
    mesh = square()
    table = pd.DataFrame(
        {"centre_vertex": [65, 0], "vector_x": [0.6, np.nan], "vector_y": 0.8, "vector_z": 0.0}
    )
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_euler("z", 0.5).as_matrix() @ np.diag([2, 1, 1])
    for mapping in (affine, mesh.vertices @ affine[:3, :3].T + 0.1):
        moved = to_common_space(table, mesh, mapping)
        np.testing.assert_allclose(moved["direction"], [np.arctan2(0.8, 1.2) + 0.5, np.nan])
    assert table["vector_x"][0] == 0.6
    with pytest.raises(ValueError, match="mapping has shape"):
        to_common_space(table, mesh, np.eye(3))


@pytest.fixture
def cohort():
    """Eight people whose bursts after movement are more, stronger and elsewhere."""
    rng, tables = np.random.default_rng(0), []
    for person in range(8):
        onset = np.r_[np.full(40, -1.0), np.full(60 + person, 0.5), -0.1]
        after, noise = onset > 0, rng.standard_normal((3, len(onset)))
        columns = {"onset": onset, "offset": onset + 0.2, "power": noise[0] + 2 * after}
        columns |= {"speed": 3.0, "pc1": noise[1] + 2 * after, "area": noise[0] + noise[2]}
        columns |= {"direction": four_directions(len(onset), person), "person": f"p{person}"}
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def test_before_and_after_movement(cohort):
    result = compare_bursts(cohort).set_index("measure")
    assert result.loc["count", ["before", "after", "p"]].tolist() == [40, 63.5, 2 / 2**8]
    assert result.loc[["power", "speed"], "p"].tolist() == [2 / 2**8, 1]
    assert (result.loc["pc1", "p"] < 1e-4).sum() == 8
    assert result.loc["direction", "p"].median() > 0.1


def test_any_two_kinds(cohort):
    cohort["axis"] = np.where(np.cos(2 * cohort["direction"]) > 0, "m-l", "a-p")
    result = compare_bursts(cohort, "axis").set_index("measure")
    assert result.loc["count", "a-p"] > result.loc["count", "m-l"]
    assert (result.loc["direction", "p"] < 1e-3).all()
    with pytest.raises(ValueError, match="8 kinds"):
        compare_bursts(cohort, "person")
    with pytest.raises(ValueError, match="no column 'persons'. Did you mean 'person'"):
        compare_bursts(cohort, person="persons")


def test_one_person_has_values_but_no_test_over_people(cohort):
    count = compare_bursts(cohort.query("person == 'p0'")).iloc[0]
    assert (count["before"], count["after"]) == (40, 60) and np.isnan(count["p"])


def test_amplitude_against_width(cohort):
    result = amplitude_width_correlation(cohort, "person")
    first, medians = cohort.query("person == 'p0'"), cohort.groupby("person").median()
    assert result["level"].tolist() == ["within"] * 8 + ["across"]
    assert result["r"].iloc[0] == pytest.approx(first["power"].corr(first["area"]))
    assert result["r"].iloc[-1] == pytest.approx(medians["power"].corr(medians["area"]))
