"""The kernel's leading Taylor terms in the inner product, which hold its long-range correlations.

Write the kernel as `f(d²)`, with `d² = q + q' - 2 x·x'` and `q = |x|²` about the points' mean. Then

    f(d²) = Σ_k g_k(q + q') (x·x')^k,    g_k = (-2)^k f^(k) / k!.

`exp(-t d)` is a mixture of Gaussians, so each `g_k(q + q')` is itself a definite kernel, and a few
radial functions span it. Their products with monomials of degree k are columns of a matrix `V`.
Whichever columns are taken, the system's matrix `B` minus `V V'` stays definite. Its correlations
have a short range, so Vecchia's sparse factor approximates it well. Unlike landmarks, `V` needs no
distances and does not depend on where a few single points happen to lie.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from magscale.arrays import Floats, Indices, Singles, slices
from magscale.operators.system import System
from magscale.preconditioners.float32 import times, without_subnormals
from magscale.preconditioners.principal_axes import PrincipalAxes

_HIGHEST_DEGREE = 3
# Rows of V that are computed at a time.
_BLOCK_ROWS = 240
# The radial functions interpolate at these quantiles of q.
_NODES = (0.002, 0.05, 0.3, 0.7, 0.95, 0.998)
# Combinations of nodes with less than this share of the largest eigenvalue are mostly rounding.
_LEAST_EIGENVALUE = 1e-11
# Woodbury's formula subtracts nearly equal terms, which float32 resolves only to this share.
# Without the ridge, rounding could make the inverse indefinite.
_RIDGE = 1e-5


@dataclass(frozen=True, eq=False)
class TaylorTerms:
    """Woodbury's formula for the inverse of `S + V V'`, given an approximate inverse of `S`."""

    solved: Singles
    """The approximate inverse of S times V."""
    core: Floats
    """The inverse of `I + V' solved`."""

    @classmethod
    def of(cls, basis: Singles, solved: Singles) -> "TaylorTerms":
        gram = (basis.T @ solved).astype(np.float64)
        gram = (gram + gram.T) / 2
        return cls(solved, np.asarray(np.linalg.inv(gram + np.diag(1 + _RIDGE * gram.diagonal()))))

    @property
    def nbytes(self) -> int:
        return self.solved.nbytes

    def apply(self, vectors: Floats, rest_inverse: Callable[[Floats], Floats]) -> Floats:
        return rest_inverse(vectors) - times(times(vectors, self.solved) @ self.core, self.solved.T)


def taylor_basis(axes: PrincipalAxes, system: System, rank: int) -> Singles:
    """The `rank` columns of V with the largest norms, padded with zeros if V has fewer."""
    squares, n = axes.squared_norms, len(axes.squared_norms)
    monomials = _leading_monomials(axes.scatter / axes.scatter.sum(), rank)
    radial = [_radial_functions(system, squares, degree) for degree in range(len(monomials))]
    energies = [
        np.outer(squares**degree @ functions**2, shares)
        for degree, (functions, (_, _, shares)) in enumerate(zip(radial, monomials, strict=True))
    ]
    ranked = np.sort(np.concatenate([each.ravel() for each in energies]))
    least = ranked[-rank - 1] if len(ranked) > rank else 0.0

    # Each column is a multiple of one radial function and a few coordinates, padded with ones.
    sources = np.full((rank, 1 + _HIGHEST_DEGREE), -1)
    multiples, filled, first_radial = np.zeros(rank, dtype=np.float32), 0, len(axes.scatter)
    for degree, ((factors, counts, _), energy) in enumerate(zip(monomials, energies, strict=True)):
        function, monomial = np.nonzero(energy > least)
        columns = slice(filled, filled + len(function))
        sources[columns, 0] = first_radial + function
        sources[columns, 1 : 1 + degree] = factors[monomial]
        lengths = np.sqrt(axes.scatter)[factors[monomial]].prod(axis=1)
        multiples[columns] = np.sqrt(counts[monomial]) * lengths
        filled, first_radial = columns.stop, first_radial + len(energy)

    functions = np.column_stack([*radial, np.ones(n)]).astype(np.float32)
    basis = np.empty((n, rank), dtype=np.float32)
    for rows in slices(n, _BLOCK_ROWS):
        table = np.hstack([axes.components[rows], functions[rows]]).T.copy()
        block = multiples[:, None] * table[sources[:, 0]]
        for source in sources.T[1:]:
            block *= table[source]
        basis[rows] = without_subnormals(block).T
    return basis


def _leading_monomials(shares: Floats, most: int) -> list[tuple[Indices, Floats, Floats]]:
    """For each degree k, the largest terms of `(x·x')^k`, given each axis's share of the scatter.

    Each term has its axes, its multinomial coefficient, and its expected share of the whole.
    """
    order = np.argsort(-shares)[:most]
    shares = shares[order]
    places, counts, sizes = np.zeros((1, 0), dtype=np.intp), np.ones(1), np.ones(1)
    degrees = [(places, counts, sizes)]
    for degree in range(1, _HIGHEST_DEGREE + 1):
        # Extend a monomial only by its last axis or a later one, so that each is generated once.
        parent, axis = np.nonzero(np.arange(len(order)) >= places.max(axis=1, initial=0)[:, None])
        growth = degree / (1 + (places[parent] == axis[:, None]).sum(axis=1))
        kept = np.argsort(-sizes[parent] * growth * shares[axis])[:most]
        parent, axis, growth = parent[kept], axis[kept], growth[kept]
        places = np.column_stack([places[parent], axis])
        counts, sizes = counts[parent] * growth, sizes[parent] * growth * shares[axis]
        degrees.append((order[places], counts, sizes))
    return degrees


def _radial_functions(system: System, squares: Floats, degree: int) -> Floats:
    """Columns `R` with `R R'` just below `g(q + q')`, by Nyström's method, the largest first."""
    nodes = np.quantile(squares[squares > 0], _NODES)
    values, vectors = np.linalg.eigh(_coefficient(system, nodes[:, None] + nodes, degree))
    kept = values > _LEAST_EIGENVALUE * abs(values[-1])
    functions = _coefficient(system, squares[:, None] + nodes, degree)
    functions = functions @ (vectors[:, kept] / np.sqrt(values[kept]))
    rotation = np.linalg.eigh((functions.T * squares**degree) @ functions).eigenvectors
    return np.asarray(functions @ rotation[:, ::-1])


def _coefficient(system: System, squared_distances: Floats, degree: int) -> Floats:
    """`g_k` of the module's docstring, for `k = degree`."""
    distances = np.sqrt(squared_distances)
    if degree == 0:
        return system.entries(distances, threads=1)
    x = system.scale * distances
    polynomial = (1.0, (1 + x) / 2, (3 + 3 * x + x**2) / 6)[degree - 1]
    return np.asarray(system.fall(0.0) * np.exp(-x) * polynomial / distances ** (2 * degree - 1))
