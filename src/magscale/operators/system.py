"""The positive definite system that stands for `Z w = 1` at one scale."""

from dataclasses import dataclass, replace

import numpy as np

from magscale import _native
from magscale.arrays import EPSILON, Floats
from magscale.geometry import FiniteSpace
from magscale.operators.interface import FarBudget, Kernel, Operator, Plan, Precision, Product

# B is definite only if the level exceeds the space's energy, `(1 - 1 / magnitude) / t`. The level
# is this many times a bound on that energy, which keeps B far from singular.
_LEVEL_MARGIN = 1.5
# At scale 0 an error in `K w` counts relative to the energy. In up to three dimensions, where such
# errors arise, that is at least this share of the level.
_LEAST_ENERGY = 1 / 5


@dataclass(frozen=True)
class System:
    """`B y = 1`, where `B = 1 - K / level` and `K = (1 - Z) / t`.

    At `level = 1 / t` this is `Z w = 1` itself. At small scales the entries of Z differ from 1
    only in their last digits, so a lower level is used. That only scales Z and subtracts a constant
    from every entry, so `y` is still a multiple of `w`. `B` stays positive definite as long as the
    level exceeds the space's energy, `(1 - 1 / magnitude) / t`.
    """

    scale: float
    level: float | None  # None for Z itself
    span: float  # a change of scale over which the weights change by about their own size

    @classmethod
    def at(cls, space: FiniteSpace, scale: float, energy: float | None = None) -> "System":
        level = _LEVEL_MARGIN * (energy or space.energy_bound)
        return cls(scale, level if scale * level < 1 else None, space.span(scale))

    @property
    def kernel(self) -> Kernel:
        return Kernel.SIMILARITY if self.level is None else Kernel.SATURATION

    def entry(self, distance: float) -> float:
        """The entry of B for two points `distance` apart."""
        if self.level is None:
            return float(np.exp(-self.scale * distance))
        saturation = -np.expm1(-self.scale * distance) / self.scale if self.scale else distance
        return float(1 - saturation / self.level)

    def fall(self, distance: float) -> float:
        """How fast that entry falls with the distance."""
        rate = self.scale if self.level is None else 1 / self.level
        return rate * float(np.exp(-self.scale * distance))

    def plan(
        self,
        operator: Operator,
        precision: Precision,
        atol: float,
        envelope: Floats,
        closest: float,
        far: FarBudget,
    ) -> Plan:
        """A plan for this system's kernel. The arguments are those of `Operator.plan`."""
        unit = 1.0 if self.level is None else self.level * _LEAST_ENERGY
        return operator.plan(
            self.kernel,
            self.scale,
            atol=atol,
            far=replace(far, aim=far.aim * unit, limit=far.limit * unit),
            envelope=envelope,
            precision=precision,
            closest=closest,
        )

    def completed(self, product: Product, vectors: Floats) -> Product:
        """The product with B, made in place from a plan's product with the same `vectors`."""
        if self.level is not None:
            product.values[:] = vectors.sum(axis=1, keepdims=True) - product.values / self.level
            product.skipped_bound[:] /= self.level
            if product.derivatives is not None:
                product.derivatives[:] /= -self.level
        return product

    def entries(self, distances: Floats, threads: int, out: Floats | None = None) -> Floats:
        """The entries of B for a matrix of finite distances."""
        out = np.empty_like(distances) if out is None else out
        _native.system_entries(distances, self.scale, self.level or 0.0, out, threads)
        return out

    def magnitude(self, solution: Floats) -> float:
        """The sum of the weights, given `y`."""
        total = float(solution.sum())
        if self.level is None:
            return total
        return 1 / (1 - self.scale * self.level * (1 - 1 / total))

    def contrast(self, solution: Floats) -> float:
        """The size of `K y / level`, the part of `B y` that depends on the distances."""
        return 1.0 if self.level is None else min(1.0, abs(float(solution.sum()) - 1))

    def true_residual(self, solution: Floats, residual: float) -> float:
        """`max |1 - Z w|`, given `y` and `max |1 - B y|`.

        At scale 0, where any weights that sum to 1 would pass, it is `max |1 - d w / (w'd w)|`.
        """
        if self.level is None:
            return residual
        total = float(solution.sum())
        if self.scale == 0:
            return residual / (total - 1)
        rounding = float(EPSILON * np.abs(solution).sum()) / total
        return self.magnitude(solution) * (self.scale * self.level * residual / total + rounding)
