import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare

from burstlearn.hmm import (
    HMMBetaStates,
    StateTimeCourses,
    coincidence,
    evoked_occupancy,
    net_flow,
    state_cluster_test,
    state_statistics,
    transition_rates,
    transition_test,
)

from .planted import moving

NAMES = ("a", "b", "c", "never")


def random_courses(seed, lowest=0):
    rng = np.random.default_rng(seed)
    path = np.repeat(rng.integers(lowest, 3, 240), rng.integers(1, 9, 240))[:240].reshape(2, 2, 60)
    envelope = rng.random(path.shape)
    return StateTimeCourses(path, 100, NAMES, tmin=-0.2, ch_names=["C3", "C4"], envelope=envelope)


def visits_to(state, trace):
    first = 0
    for value, run in itertools.groupby(trace):
        last = first + len(list(run))
        if value == state:
            yield first, last
        first = last


def test_statistics_of_a_path_counted_by_hand():
    path = np.repeat([0, 1, 0, 1, 0], [10, 5, 20, 6, 9])[None, None]
    table = state_statistics(StateTimeCourses(path, 100, NAMES))
    assert list(table) == ["channel", "state", "start", "stop", "occupancy", "lifetime", "rate"]
    assert_allclose(table["occupancy"], [0.78, 0.22, 0, 0])
    assert_allclose(table["lifetime"], [0.13, 0.06, 0, 0])  # 50 ms is not over 50 ms
    assert_allclose(table["rate"], [6, 4, 0, 0])


@given(st.integers(0, 10**6), st.booleans())
def test_windows_equal_a_plain_count(seed, per_epoch):
    courses = random_courses(seed, lowest=-1)
    windows = [(-0.2, 0), (-0.05, 0.15), (0.3, 0.4)]
    for row in state_statistics(courses, windows, per_epoch=per_epoch).itertuples():
        low, high = round(row.start * 100) + 20, round(row.stop * 100) + 20
        channel, state = courses.ch_names.index(row.channel), NAMES.index(row.state)
        epochs = [row.epoch] if per_epoch else [0, 1]
        lengths, amplitudes, onsets = [], [], 0
        for epoch in epochs:
            for first, last in visits_to(state, courses.path[epoch, channel]):
                if first < high and last > low:
                    values = courses.envelope[epoch, channel, first:last]
                    top = values[values > np.percentile(values, 75)] if len(values) > 1 else values
                    amplitudes.append(top.mean())
                    lengths += [last - first] * (last - first > 5)
                    onsets += first >= max(low, 1)
        inside = courses.path[epochs, channel, low:high]
        observed = max((inside >= 0).sum(), 1)
        assert row.occupancy == pytest.approx((inside == state).sum() / observed)
        assert row.rate == pytest.approx(100 * onsets / observed)
        assert row.lifetime == pytest.approx(np.mean(lengths or 0) / 100)
        assert row.amplitude == pytest.approx(np.mean(amplitudes or 0))


@given(st.integers(0, 10**6))
def test_transitions_equal_a_plain_count(seed):
    courses = random_courses(seed)
    expected = np.zeros((2, 4, 4, 2))
    for epoch, channel, time in itertools.product(range(2), range(2), range(1, 60)):
        before, after = courses.path[epoch, channel, time - 1 : time + 1]
        expected[channel, before, after, time // 30] += (before != after) / 0.6
    windows = np.array([(-0.2, 0.1), (0.1, 0.4)])
    assert_allclose(transition_rates(courses, windows), expected)
    assert_allclose(net_flow(courses, windows), expected - expected.swapaxes(1, 2), atol=1e-12)


def test_chi_square_equals_scipy():
    # From a: 30 exits to b and 10 to c, which is occupied three times as long as b.
    path = np.array([0, 1] * 30 + ([0] + [2] * 9) * 10)[None, None]
    courses = StateTimeCourses(path, 100, NAMES)
    table = transition_test([courses, courses]).set_index(["source", "target"])
    expected = chisquare([60, 20], [20, 60])
    assert_allclose(table.loc["a", "b"].iloc[1:].astype(float), [80, 60, 20, *expected])
    assert table.loc["never", "p"].tolist() == [1, 1, 1]
    assert table.loc[("a", "never"), "chi2"] == 0


def test_evoked_occupancy_by_hand():
    path = np.array([[0, 1, 0, 0], [1, 1, 0, -1]])[:, None]
    courses = StateTimeCourses(path, 1, NAMES, tmin=-2)
    assert_allclose(evoked_occupancy(courses)[0, 0], [0.5, 0, 1, 1])
    assert_allclose(evoked_occupancy(courses, (-2, 0))[0, 0], [0.25, -0.25, 0.75, 0.75])
    relative = evoked_occupancy(courses, (-2, 0), relative=True)
    assert_allclose(relative[0, [0, 3]], [[1, -1, 3, 3], [0, 0, 0, 0]])


def test_coincidence_by_hand():
    path = np.array([[[0, 0, 1, 1, 0, 0, 0, 2], [0, 1, 0, 1, 0, 0, 0, 2]]])
    courses = StateTimeCourses(path, 4, NAMES, tmin=-1, ch_names=["C3", "C4"])
    assert_allclose(coincidence(courses, "a", (-1, 0)), [[0.5, 0.25], [0.25, 0.5]])
    assert coincidence(courses, "a", rest=(-1, 0)).loc["C3", "C4"] == 3
    assert_array_equal(coincidence(courses, "never", rest=(-1, 0)), 0)
    assert_array_equal(coincidence(courses, "c", rest=(-1, 0)), np.inf)
    rest = StateTimeCourses(np.array([[[0, 1], [0, 0]]]), 9, NAMES, ch_names=["c4", "c3"])
    assert_allclose(coincidence(courses, 0, rest=rest), [[0.75, 1.5], [1.5, 1.5]])


@pytest.fixture(scope="module")
def people():
    data = [moving(seed) for seed in range(8)]
    group = HMMBetaStates(sfreq=200, tmin=-2, random_state=0).fit(np.concatenate(data[:2]))
    return [group.dual_estimate(X).time_courses(X) for X in data]


def test_planted_suppression_and_rebound_are_recovered(people):
    times = people[0].times
    change = np.mean([evoked_occupancy(each, (-1.8, -0.3))[0] for each in people], axis=0)
    rest = np.mean([evoked_occupancy(each)[0, :2, 40:340] for each in people], axis=(0, 2))
    assert (change[:2, (times > 0.2) & (times < 1.8)].mean(axis=1) < -0.9 * rest).all()
    low_peak, high_peak = times[change[:2].argmax(axis=1)]
    assert 2.2 < high_peak < 2.5 < low_peak < 2.95
    assert change[0].max() > 3 * rest[0]


def test_planted_order_of_transitions_is_recovered(people):
    starts = np.arange(1.5, 3.5, 0.05)
    windows = np.column_stack([starts, starts + 0.1])
    flow = np.mean([net_flow(each, windows)[0] for each in people], axis=0)
    into_high, high_to_low, out_of_low = flow[2:, 1].sum(0), flow[1, 0], flow[0, 2:].sum(0)
    peaks = starts[[into_high.argmax(), high_to_low.argmax(), out_of_low.argmax()]] + 0.05
    assert_allclose(peaks, [2.2, 2.5, 2.98], atol=0.12)
    row = (
        transition_test(people, (2, 3)).set_index(["source", "target"]).loc["high beta", "low beta"]
    )
    assert row["observed"] > row["expected"]
    assert row["p"] < 0.001


def test_clusters_over_time_find_suppression_and_rebound(people):
    times = people[0].times
    high_beta = [evoked_occupancy(each)[0, 1] for each in people]
    result = state_cluster_test(high_beta, times, (-1.8, -0.3), random_state=0)
    significant = result.p_values < 0.05
    assert (significant & (result.t < 0))[(times > 0.2) & (times < 1.8)].all()
    assert (significant & (result.t > 0))[(times > 2.3) & (times < 2.35)].all()
    fall = max(result.spans(), key=lambda span: span.stop - span.start)
    assert times[fall.stop] == pytest.approx(2.15, abs=0.1)


def test_clusters_over_space_follow_the_adjacency():
    values = np.random.default_rng(0).normal(size=(12, 5, 30)) + 3
    values[:, 0, 15:25] += 3
    values[:, 4, 20] += 1.6
    adjacency = np.eye(5)
    adjacency[0, 4] = adjacency[4, 0] = 1
    settings = {"cluster_p": 0.01, "n_permutations": 200, "random_state": 0}
    joined = state_cluster_test(values, np.arange(30), (0, 10), adjacency=adjacency, **settings)
    assert (joined.p_values[0, 15:25] == joined.p_values[4, 20]).all()
    assert joined.p_values[4, 20] < 0.02
    assert joined.p_values[1:4].min() > 0.05
    apart = state_cluster_test(values, np.arange(30), (0, 10), **settings)
    assert apart.p_values[4, 20] > apart.p_values[0, 20]


def test_bad_input():
    courses = random_courses(0)
    with pytest.raises(ValueError, match="one time per column"):
        state_cluster_test(courses.envelope, courses.times[1:])
    with pytest.raises(ValueError, match="none of the times"):
        state_cluster_test(courses.envelope, courses.times, (5, 6))
    with pytest.raises(ValueError, match="adjacency"):
        state_cluster_test(courses.envelope, courses.times, adjacency=np.eye(3))
    with pytest.raises(TypeError, match="time_courses"):
        state_statistics(courses.path)
    with pytest.raises(ValueError, match=r"windows\[1\].* leaves the epoch"):
        transition_rates(courses, [(0, 0.1), (0, 1)])
    with pytest.raises(ValueError, match="needs a baseline"):
        evoked_occupancy(courses, relative=True)
    with pytest.raises(ValueError, match="one model"):
        transition_test([courses, StateTimeCourses(courses.path, 100, list("xyz"))])
    with pytest.raises(ValueError, match="distinct name"):
        StateTimeCourses(courses.path, 100, ["a"])
    with pytest.raises(ValueError, match="whole numbers"):
        StateTimeCourses(courses.envelope, 100, NAMES)
    with pytest.raises(ValueError, match="envelope has the shape"):
        StateTimeCourses(courses.path, 100, NAMES, envelope=courses.envelope[0])
