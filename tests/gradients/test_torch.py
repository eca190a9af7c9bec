"""The PyTorch adapter. `make test-torch` installs torch for these; without it they are skipped."""

import importlib
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from gradients.reference import dense_gradient, precise_slope
from scipy.spatial.distance import pdist

import magscale
from magscale import InputError

torch = pytest.importorskip("torch")
adapter = importlib.import_module("magscale.torch")
magnitude = adapter.magnitude

METRICS = ["euclidean", "cityblock", "chord"]
TRACING = pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning", "ignore:.*torch.jit.trace")


def gaussian(*shape, dtype=torch.float64):
    values = np.random.default_rng(0).standard_normal(shape)
    return torch.tensor(values, dtype=dtype, requires_grad=True)


def derivatives(X, scale, **options):
    X = X.detach().requires_grad_()
    scale = torch.tensor(scale, dtype=torch.float64, requires_grad=True)
    value = magnitude(X, scale, **options)
    value.sum().backward()
    return value.detach().numpy(), X.grad.numpy(), scale.grad.numpy()


@pytest.fixture(params=["device", "engine"])
def path(request, monkeypatch):
    """Every set takes this path and no other."""
    if request.param == "engine":
        monkeypatch.setattr(adapter, "_LARGEST_BATCHED", 0)
    else:
        monkeypatch.delattr(adapter, "_solve_by_engine")


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("shape", "scales"), [((6, 3), 0.7), ((2, 4, 5), [0.01, 2.0])])
def test_gradcheck(path, metric, shape, scales):
    scale = torch.tensor(scales, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(
        lambda X, t: magnitude(X, t, metric=metric), (gaussian(*shape), scale)
    )


@pytest.mark.parametrize("metric", METRICS)
def test_a_batch_in_parts_matches_the_formula(path, metric, monkeypatch):
    monkeypatch.setattr(adapter, "_CPU_ENTRIES", 2 * 30**2)
    monkeypatch.setattr(adapter, "_ENTRIES_AT_A_TIME", 1000)
    X = gaussian(5, 30, 70).detach()
    values, gradients, scale_derivative = derivatives(X, 0.1, metric=metric)
    expected = [dense_gradient(points, 0.1, metric) for points in X.numpy()]
    assert values == pytest.approx([magscale.weighting(x, 0.1, metric=metric).magnitude for x in X])
    assert gradients == pytest.approx(np.array([points for points, _ in expected]), abs=1e-13)
    assert scale_derivative == pytest.approx(sum(slope for _, slope in expected), rel=1e-11)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("scale", [0, 1e-12])
def test_small_scales_keep_their_digits(path, metric, scale):
    X = gaussian(6, 4).detach()
    value, gradient, scale_derivative = derivatives(X, scale, metric=metric)
    X, direction = X.numpy(), np.random.default_rng(1).standard_normal((6, 4))
    assert value == pytest.approx(1)
    slope = precise_slope(X, 1e-12, metric, direction) * scale / 1e-12
    assert (gradient * direction).sum() == pytest.approx(slope, rel=1e-9, abs=0)
    assert scale_derivative == pytest.approx(precise_slope(X, 1e-12, metric, 0 * X, 1), rel=1e-9)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("noise", [0, 2e-16])
def test_repeated_rows_count_once_and_share_a_gradient(path, metric, noise):
    X, rows = gaussian(4, 3).detach(), [0, 1, 1, 2, 3, 1]
    repeated = X[rows]
    repeated[2] *= 1 + noise
    value, gradient, _ = derivatives(repeated, 1.0, metric=metric)
    expected = dense_gradient(X.numpy(), 1.0, metric)[0] / np.array([1, 3, 1, 1])[:, None]
    assert value == pytest.approx(magscale.weighting(X, 1.0, metric=metric).magnitude, rel=1e-13)
    assert gradient == pytest.approx(expected[rows], abs=1e-13)


def test_close_pairs_far_from_the_centre_keep_their_direction(path):
    X = gaussian(8, 6).detach()
    X[1] = X[0] + 1e-7 * X[2]
    X[4:] += 1e4
    assert derivatives(X, 1.0)[1] == pytest.approx(dense_gradient(X.numpy(), 1.0)[0], abs=1e-8)


@pytest.mark.parametrize("scale", [0, 1.0, 1e300])
@pytest.mark.parametrize("shape", [(1, 3), (5, 2), (0, 4, 2)])
def test_collapsed_and_empty_batches(path, shape, scale):
    value, gradient, scale_derivative = derivatives(torch.ones(shape), scale)
    assert value.shape == shape[:-2]
    assert (value == 1).all()
    assert not gradient.any()
    assert scale_derivative == 0


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(path, unit):
    X = gaussian(9, 3).detach()
    gradient = derivatives(X * unit, 1 / unit)[1] * unit
    assert gradient == pytest.approx(dense_gradient(X.numpy(), 1.0)[0], abs=1e-13)


def test_a_singular_set_in_a_batch_is_still_solved():
    square = [[0.0, 0], [0, 1], [1, 0], [1, 1]]
    X = torch.stack([torch.tensor(square).double(), gaussian(4, 2)])
    values, _, scale_derivatives = derivatives(X, [0.0, 0.0], metric="cityblock")
    assert values == pytest.approx([1, 1])
    assert scale_derivatives[0] == pytest.approx(1)  # of (1 + tanh(t / 2))^2


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.float16])
def test_lower_precisions_are_solved_in_float64(path, dtype):
    X = gaussian(40, 3, dtype=dtype)
    with torch.autocast("cpu"):
        value = magnitude(X, 0.01)
    value.backward()
    assert value.dtype == X.grad.dtype == dtype
    expected = dense_gradient(X.detach().double().numpy(), 0.01)[0]
    error = np.abs(X.grad.double().numpy() - expected).max()
    assert error <= torch.finfo(dtype).eps * np.abs(expected).max()


def test_a_large_set_on_the_cpu_is_not_factorised_by_torch(monkeypatch):
    monkeypatch.delattr(adapter, "_solve_together")
    X = gaussian(2500, 3, dtype=torch.float32).detach()
    expected = dense_gradient(X.double().numpy(), 5.0)[0]
    assert derivatives(X, 5.0, memory=0)[1] == pytest.approx(expected, abs=1e-6)


def test_without_gradients_and_with_whole_numbers(path):
    assert magnitude(torch.tensor([[0], [2]]), 1).item() == pytest.approx(1 + np.tanh(1))
    with torch.no_grad():
        assert not magnitude(gaussian(5, 2), 1.0).requires_grad


def test_it_trains_a_network():
    torch.manual_seed(0)
    layer, X = torch.nn.Linear(5, 3), gaussian(4, 20, 5, dtype=torch.float32).detach()
    optimiser, losses = torch.optim.SGD(layer.parameters(), lr=0.05), []
    for _ in range(10):
        optimiser.zero_grad()
        loss = -magnitude(layer(X), 2.0, metric="chord").mean()
        loss.backward()
        optimiser.step()
        losses.append(loss.item())
    assert losses[-1] < losses[0] - 0.1


@pytest.mark.slow
@pytest.mark.parametrize("whole", [False, True])
def test_it_works_within_compile_for_more_shapes_than_the_compiler_keeps(whole):
    torch.compiler.reset()
    function = magnitude if whole else lambda X, t: magnitude(X + 1, t).clone()
    compiled = torch.compile(function, backend="aot_eager", dynamic=False)
    for n in 320, 20, *range(301, 311):
        X, scale = gaussian(n, 3), n / 100
        (gradient,) = torch.autograd.grad(compiled(X, scale), X)
        expected = dense_gradient(X.detach().numpy(), scale)[0]
        assert gradient.numpy() == pytest.approx(expected, abs=1e-8)


@TRACING
@pytest.mark.parametrize("metric", METRICS)
def test_a_trace_made_without_gradients_gives_them_for_other_shapes(path, metric):
    with torch.no_grad():
        example = gaussian(2, 5, 3).detach(), torch.tensor(1.0)
        traced = torch.jit.trace(lambda X, t: magnitude(X, t, metric=metric), example)
        fixed = torch.jit.trace(lambda X: magnitude(X, 0.5, metric=metric), example[0])
    X, scale = gaussian(3, 7, 3), torch.tensor(0.5, requires_grad=True)
    expected = [dense_gradient(points, 0.5, metric) for points in X.detach().numpy()]
    for values in fixed(X), traced(X, scale):
        X.grad = None
        values.sum().backward()
        assert X.grad.numpy() == pytest.approx(np.array([each for each, _ in expected]), abs=1e-9)
    assert scale.grad.item() == pytest.approx(sum(slope for _, slope in expected))


@TRACING
def test_a_trace_still_refuses_bad_input():
    X, scale = gaussian(5, 3), torch.tensor(1.0)
    traced = torch.jit.trace(lambda X, t: magnitude(X, t), (X, scale))
    with pytest.raises(RuntimeError, match="scale must be finite and not negative"):
        traced(X, -scale)
    with pytest.raises(RuntimeError, match="X has NaN"):
        traced(X * np.nan, scale)


def test_a_second_derivative_is_refused_and_not_taken_for_zero():
    X = gaussian(5, 2)
    (gradient,) = torch.autograd.grad(magnitude(X * X, 1.0), X, create_graph=True)
    with pytest.raises(NotImplementedError, match="no second derivative"):
        gradient.square().sum().backward()


@pytest.mark.parametrize(
    ("X", "arguments", "message"),
    [
        (np.ones((3, 2)), {}, "must be a dense tensor"),
        (torch.ones(3), {}, r"must have shape .* not \(3,\)"),
        (torch.ones(0, 2), {}, "at least one point"),
        (torch.tensor([[[1.0]], [[np.nan]]]), {}, "In set 1 of the batch: X has NaN in row 0"),
        (torch.tensor([[1.0], [0]]), {"metric": "chord"}, "Row 1 of X is all zeros"),
        (torch.ones(3, 2), {"metric": "hamming"}, "no gradient"),
        (torch.ones(3, 2), {"scale": -1}, "scale must be finite and not negative"),
        (torch.ones(3, 2), {"scale": torch.tensor(np.inf)}, "scale must be finite"),
        (torch.ones(3, 2), {"scale": torch.ones(3)}, "scale must be one number"),
        (torch.ones(3, 2), {"scale": torch.tensor(1j)}, "scale must hold real numbers"),
        (torch.ones(3, 2), {"tol": 0}, "tol must lie"),
    ],
)
def test_bad_input_is_named(X, arguments, message):
    with pytest.raises(InputError, match=message):
        magnitude(X, **{"scale": 1.0, **arguments})


def test_the_example_spreads_its_points(tmp_path, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.setattr(sys, "argv", ["spread_points.py", str(tmp_path / "spread.png")])
    found = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "spread_points.py"))
    plt.close("all")
    first, last = found["snapshots"][0], found["snapshots"][found["STEPS"]]
    assert pdist(last).min() > 20 * pdist(first).min()
    assert np.linalg.norm(last, axis=1).max() < 1 + 1e-6
    assert (tmp_path / "spread.png").stat().st_size > 10_000
