"""Differences between magnitude functions, on pairs of points, whose magnitude has a formula."""

import numpy as np
import pytest

import magscale

LENGTHS = {"short": 1.0, "middle": 2.0, "long": 5.0}
PAIRS = {name: [[0.0], [length]] for name, length in LENGTHS.items()}


def magnitudes(name, scales):
    return 2 / (1 + np.exp(-LENGTHS[name] * scales))


def default_grid(name):
    return np.linspace(0, np.log(19) / LENGTHS[name], 30)


def test_comparison_runs_to_the_median_convergence_scale():
    comparison, scales = magscale.compare(PAIRS), default_grid("middle")
    expected = np.array([magnitudes(name, scales) for name in PAIRS])
    assert comparison.names == tuple(PAIRS)
    np.testing.assert_allclose(comparison.scales, scales, rtol=1e-8)
    np.testing.assert_allclose(comparison.magnitudes, expected, rtol=1e-8)
    areas = np.trapezoid(expected, scales)
    np.testing.assert_allclose(comparison.areas(), areas, rtol=1e-8)
    np.testing.assert_allclose(
        comparison.differences(scaled=True), np.abs(areas[:, None] - areas) / scales[-1], rtol=1e-8
    )


def test_difference_uses_both_default_grids():
    scales = np.union1d(default_grid("short"), default_grid("long"))
    expected = np.trapezoid(magnitudes("long", scales) - magnitudes("short", scales), scales)
    X, Y = PAIRS["short"], PAIRS["long"]
    assert magscale.magnitude_difference(X, Y) == pytest.approx(expected, rel=1e-8)
    assert magscale.magnitude_difference(Y, X, scaled=True) == pytest.approx(expected / scales[-1])
    assert magscale.magnitude_difference(X, X) == 0


def test_functions_that_cross_do_not_cancel():
    scales = np.linspace(0, 4, 41)
    gaps = magnitudes("long", scales) - (1 + 2 * np.tanh(scales / 2))
    assert gaps.min() < 0 < gaps.max()
    difference = magscale.magnitude_difference(PAIRS["long"], [[0], [1], [2]], scales)
    assert difference == pytest.approx(np.trapezoid(np.abs(gaps), scales))


def test_a_list_is_named_by_position():
    assert magscale.compare(list(PAIRS.values()), [1.0]).names == ("0", "1", "2")


@pytest.mark.parametrize(
    ("datasets", "message"),
    [
        ({}, "datasets is empty"),
        (np.eye(3), "a list or a dict"),
        (3, "a list or a dict"),
        ({"good": [[0], [1]], "bad": [[0], [np.nan]]}, "In data set 'bad': X has NaN in row 1"),
    ],
)
def test_bad_datasets(datasets, message):
    with pytest.raises(magscale.InputError, match=message):
        magscale.compare(datasets)
