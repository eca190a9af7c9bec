"""Magnitude as a differentiable function of PyTorch tensors.

`import magscale` does not load this module. It needs PyTorch, which the
`torch` extra installs.

Example:
    Minus the magnitude is a loss that pushes an encoder's outputs apart.

    >>> import torch
    >>> from magscale.torch import magnitude
    >>> encoder = torch.nn.Linear(20, 8)
    >>> loss = -magnitude(encoder(torch.randn(64, 20)), 2.0, metric="chord")
    >>> loss.backward()
    >>> encoder.weight.grad.shape
    torch.Size([8, 20])
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

try:
    import torch
    from torch import Tensor
except ModuleNotFoundError as error:
    if error.name != "torch":
        raise
    raise ModuleNotFoundError(
        "magscale.torch needs PyTorch. Install it, or magscale's `torch` extra.", name="torch"
    ) from None

from magscale.api.gradient import check_differentiable, magnitude_gradient
from magscale.api.options import DEFAULT_TOL, Memory, Options, as_scale, check_options
from magscale.api.weighting import weighting
from magscale.arrays import slices
from magscale.errors import ConvergenceError, InputError
from magscale.geometry import check_metric
from magscale.geometry.metrics.directions import no_direction
from magscale.messages import DATA, Position

__all__ = ["magnitude"]

# On the CPU, the engine is the quicker for sets of more points than this.
_LARGEST_BATCHED = 300
# A CPU is quickest on what stays in its cache, and a GPU on few large operations.
_CPU_ENTRIES, _ENTRIES_AT_A_TIME = 1 << 18, 1 << 24
# A squared distance below this share of the two squared lengths has lost too many digits.
_CANCELLED = 1e-3
# Rows are copies if their entry of the matrix is within this many epsilons of 1.
_COPY_EPSILONS = 256
# The level of operators/system.py, over the sum of the sides of the points' box.
_LEVEL = 0.75


def magnitude(
    X: Tensor,
    scale: float | Tensor,
    *,
    metric: str = "euclidean",
    tol: float = DEFAULT_TOL,
    memory: Memory = "128M",
) -> Tensor:
    """Compute the magnitude, with gradients in the points and the scale.

    For points with distances `d`, the magnitude at the scale `t` is

        sum(w),    where Z w = 1 and Z[i, j] = exp(-t * d[i, j]).

    It is the effective number of points, so raising it spreads them out.
    `magnitude_gradient` gives the formulas for its derivatives. Repeated rows
    count once, and share their gradient. There is no second derivative.

    Small sets, and any that are not on the CPU, are factorised together on the
    tensor's device. A large set on the CPU goes to `magnitude_gradient`, which
    needs no n by n matrix. Both ways work in float64. Only the CPU is tested.
    It works within `torch.compile`, as a graph break, and `torch.jit.trace`.
    `docs/performance.md#other-questions` has the measured times.

    Args:
        X: A tensor that holds one set of `n` points with `m` coordinates, with
            the shape (n, m), or a batch of sets, with the shape (batch, n, m).
        scale: The scale `t`, a finite number of 0 or more. It may be a tensor
            with one entry, or one for each set, and may require a gradient.
        metric: "euclidean", "cityblock" or "chord".
        tol: The largest residual, `max(abs(1 - Z w))`, to accept.
        memory: How many bytes a large set's caches may take, as in
            `weighting`. The default leaves memory to the model. From 64
            dimensions up, more can be twice as quick.

    Returns:
        A tensor of shape () or (batch,), with the device and the floating type
        of `X`.

    Raises:
        InputError: The data, the scale or an option cannot be used.
        ConvergenceError: The residual could not be brought down to `tol`.

    Example:
        >>> import torch
        >>> from magscale.torch import magnitude
        >>> X = torch.tensor([[0.0, 0.0], [3.0, 4.0]], requires_grad=True)
        >>> magnitude(X, 0.2).backward()
        >>> X.grad
        tensor([[-0.0472, -0.0629],
                [ 0.0472,  0.0629]])
    """
    # The compiler cannot follow the engine. As a decorator, `disable` would double the import time.
    solve = torch.compiler.disable(_magnitude) if torch.compiler.is_compiling() else _magnitude
    values: Tensor = solve(X, scale, metric, tol, memory)
    return values


def _magnitude(X: Tensor, scale: float | Tensor, metric: str, tol: float, memory: Memory) -> Tensor:
    metric = check_differentiable(metric)
    check_options({"tol": tol, "memory": memory})
    sets = _as_sets(X, metric)
    scales = _as_scales(scale, sets, X.ndim == 3)
    if check_metric(metric).measures_angles:
        sets = sets / sets.detach().abs().amax(dim=2, keepdim=True)  # so that no square overflows
        sets, metric = sets / sets.norm(dim=2, keepdim=True), "euclidean"
    wanted = torch.is_grad_enabled() and (sets.requires_grad or scales.requires_grad)
    # A trace keeps this choice for all later inputs.
    wanted = wanted or torch.jit.is_tracing()  # type: ignore[attr-defined, unused-ignore]
    values: Tensor = _Magnitude.apply(sets, scales, _Settings(metric, tol, memory, wanted))
    dtype = X.dtype if X.is_floating_point() else torch.get_default_dtype()
    return values.reshape(X.shape[:-2]).to(dtype)


class _Settings(NamedTuple):
    metric: str
    tol: float
    memory: Memory
    with_gradient: bool


class _Answers(NamedTuple):
    """Each has a leading axis for the sets."""

    magnitudes: Tensor
    gradients: Tensor
    scale_derivatives: Tensor


class _Magnitude(torch.autograd.Function):
    """The gradient is found with the value, so that the backward pass keeps no matrix."""

    @staticmethod
    def forward(ctx: Any, sets: Tensor, scales: Tensor, settings: _Settings) -> Tensor:
        count, n, _ = sets.shape
        for value in scales.unique().tolist():  # here, since a trace repeats no other check
            as_scale(value)
        answers = _Answers(*map(torch.zeros_like, (scales, sets, scales)))
        solved = torch.zeros_like(scales, dtype=torch.bool)
        if n <= _LARGEST_BATCHED or not sets.is_cpu:
            step = max(1, (_CPU_ENTRIES if sets.is_cpu else _ENTRIES_AT_A_TIME) // n**2)
            for some in slices(count, step):
                part = _Answers(*(values[some] for values in answers))
                solved[some] = _solve_together(sets[some], scales[some], settings, part)
        # The engine also takes the sets that a plain factorisation leaves above `tol`.
        for index in (~solved).nonzero().flatten().tolist():
            _solve_by_engine(sets, scales, index, settings, answers)
        ctx.save_for_backward(sets, scales, answers.gradients, answers.scale_derivatives)
        return answers.magnitudes

    @staticmethod
    def backward(ctx: Any, *outer: Tensor) -> tuple[Tensor, Tensor, None]:
        sets, scales, *derivatives = ctx.saved_tensors
        gradients, scale_derivatives = _LastDerivative.apply(sets, scales, *derivatives)
        return outer[0][:, None, None] * gradients, outer[0] * scale_derivatives, None


class _LastDerivative(torch.autograd.Function):
    """Ties derivatives to their inputs, or autograd would take second derivatives for 0."""

    @staticmethod
    def forward(ctx: Any, sets: Tensor, scales: Tensor, *derivatives: Tensor) -> tuple[Tensor, ...]:
        return derivatives

    @staticmethod
    def backward(ctx: Any, *outer: Tensor) -> NoReturn:
        raise NotImplementedError("magscale.torch.magnitude has no second derivative.")


def _as_sets(X: Tensor, metric: str) -> Tensor:
    """Checked coordinates of shape (batch, n, m), in the most precise type of their device."""
    if not isinstance(X, Tensor) or X.is_complex() or X.layout != torch.strided:
        fault = (
            " must be a dense tensor of real numbers. For other data, use magscale.weighting or "
            "magscale.magnitude_gradient."
        )
        raise InputError([DATA, fault])
    if X.ndim not in (2, 3) or 0 in X.shape[-2:]:
        fault = (
            " must have shape (points, coordinates) or (batch, points, coordinates), with at "
            f"least one point and one coordinate, not {tuple(X.shape)}."
        )
        raise InputError([DATA, fault], kind="shape")
    sets = X if X.ndim == 3 else X[None]
    if len(faults := (~sets.isfinite()).nonzero()):
        index, row, column = faults[0].tolist()
        value = "NaN" if sets[index, row, column].isnan() else "infinity"
        error = InputError(
            [DATA, f" has {value} in ", Position(row, column), ", so it has no magnitude."],
            kind="not finite",
        )
        raise _in_set(error, index, len(sets))
    if check_metric(metric).measures_angles and len(faults := (sets == 0).all(dim=2).nonzero()):
        index, row = faults[0].tolist()
        raise _in_set(no_direction(row, metric), index, len(sets))
    return sets.to(torch.float32 if X.device.type == "mps" else torch.float64)


def _as_scales(scale: float | Tensor, sets: Tensor, batched: bool) -> Tensor:
    """A scale for each set. Unlike `len`, `shape` lets a trace take batches of other sizes."""
    if not isinstance(scale, Tensor):
        return sets.new_full((sets.shape[0],), as_scale(scale))
    if scale.numel() != 1 and not (batched and scale.shape == (len(sets),)):
        raise InputError(
            f"scale must be one number, or one for each set of a batch, not of shape "
            f"{tuple(scale.shape)}.",
            kind="shape",
        )
    if scale.is_complex() or scale.dtype == torch.bool:
        raise InputError(f"scale must hold real numbers, not values of type {scale.dtype}.")
    return scale.to(sets).flatten().expand(sets.shape[0])


def _in_set(error: InputError | ConvergenceError, index: int, count: int) -> Exception:
    return error.with_prefix(f"In set {index} of the batch: ") if count > 1 else error


def _solve_by_engine(
    sets: Tensor, scales: Tensor, index: int, settings: _Settings, out: _Answers
) -> None:
    X, scale = sets[index].detach().cpu().numpy(), float(scales[index])
    options: Options = {
        "metric": settings.metric,
        "tol": settings.tol,
        "memory": settings.memory,
        "threads": torch.get_num_threads(),
    }
    try:
        if not settings.with_gradient:
            out.magnitudes[index] = weighting(X, scale, **options).magnitude
            return
        result = magnitude_gradient(X, scale, **options)
    except (InputError, ConvergenceError) as error:
        raise _in_set(error, index, len(sets)) from None
    out.magnitudes[index] = result.magnitude
    out.gradients[index].copy_(torch.from_numpy(result.points))
    out.scale_derivatives[index] = result.scale_derivative


def _solve_together(sets: Tensor, scales: Tensor, settings: _Settings, out: _Answers) -> Tensor:
    """Factorise the system of operators/system.py for each set. Returns which are within `tol`."""
    sides = sets.amax(dim=1) - sets.amin(dim=1)
    units = sides.amax(dim=1).log2().floor().exp2()
    units = units.where(units > 0, 1.0)
    pairs = _Pairs(sets / units[:, None, None], settings.metric)
    t = (scales * units).clamp_min(torch.finfo(sets.dtype).tiny ** 0.5)
    # The share of `1 - Z` that the matrix has is `1 / shrinkage`.
    shrinkage = (t * _LEVEL * (sides.sum(dim=1) / units).clamp_min(1)).clamp_max(1)
    exponents = pairs.distances * -t[:, None, None]
    losses = exponents.expm1().div_(shrinkage[:, None, None])

    copies = losses > -_COPY_EPSILONS * torch.finfo(sets.dtype).eps
    firsts = copies.to(torch.uint8).argmax(dim=2)
    distinct = firsts == torch.arange(sets.shape[1], device=sets.device)
    matrix = losses.add_(1).mul_(distinct[:, :, None] & distinct[:, None, :])
    matrix.diagonal(dim1=1, dim2=2).fill_(1)
    ones = distinct.to(sets.dtype)[:, :, None]
    factor, failed = torch.linalg.cholesky_ex(matrix)
    solution = torch.cholesky_solve(ones, factor)
    residuals = (ones - matrix @ solution).abs().amax(dim=(1, 2))

    totals = solution.sum(dim=(1, 2))
    out.magnitudes.copy_(totals / (totals * (1 - shrinkage) + shrinkage))
    if settings.with_gradient:
        counts = torch.zeros_like(ones[:, :, 0]).scatter_add_(
            1, firsts, torch.ones_like(ones[:, :, 0])
        )
        weights = (solution[:, :, 0] / counts).gather(1, firsts)
        weights *= (out.magnitudes / totals)[:, None]
        terms = exponents.exp_().mul_(weights[:, :, None]).mul_(weights[:, None, :])
        terms.masked_fill_(copies, 0)
        out.scale_derivatives.copy_((terms * pairs.distances).sum(dim=(1, 2)) * units)
        out.gradients.copy_(pairs.directed_sums(terms) * (2 * scales[:, None, None]))
    solved: Tensor = (failed == 0) & (residuals <= settings.tol)
    return solved


class _Pairs:
    """The distances within each set of a batch, and their gradients."""

    def __init__(self, sets: Tensor, metric: str) -> None:
        self._sets = sets
        self._cityblock = metric == "cityblock"
        if self._cityblock:
            self.distances = torch.cdist(sets, sets, p=1)
            return
        self._centred = sets - sets.mean(dim=1, keepdim=True)
        squares = self._centred.square().sum(dim=2)
        lengths = squares[:, :, None] + squares[:, None, :]
        squares = torch.baddbmm(lengths, self._centred, self._centred.mT, alpha=-2)
        self._cancelled = (squares <= lengths.mul_(_CANCELLED)).nonzero()
        for places, differences in self._close_pairs():
            squares[places] = differences.square().sum(dim=1)
        self.distances = squares.sqrt_()

    def directed_sums(self, terms: Tensor) -> Tensor:
        """`sum_j terms_ij grad_i d_ij` for each row. The terms are overwritten."""
        if self._cityblock:
            signs = ((axis[:, :, None] - axis[:, None, :]).sign_() for axis in self._sets.unbind(2))
            return torch.stack([sign.mul_(terms).sum(dim=2) for sign in signs], dim=2)
        terms.div_(self.distances).masked_fill_(self.distances == 0, 0)
        sums = torch.zeros_like(self._sets)
        for places, differences in self._close_pairs():
            sums.index_put_(places[:2], terms[places][:, None] * differences, accumulate=True)
            terms[places] = 0
        return sums + self._centred * terms.sum(dim=2, keepdim=True) - terms @ self._centred

    def _close_pairs(self) -> Iterator[tuple[tuple[Tensor, ...], Tensor]]:
        """The places and differences of the pairs that inner products cannot resolve."""
        for some in self._cancelled.split(max(1, _ENTRIES_AT_A_TIME // self._sets.shape[2])):
            index, row, column = places = some.unbind(dim=1)
            yield places, self._sets[index, row] - self._sets[index, column]
