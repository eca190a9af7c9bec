"""Approaches the magnitude of a solid ball in three dimensions by more and more of its points.

For the radius R it is R³/6 + R² + 2R + 1 (Barceló and Carbery), and no subset has more. Scaling the
unit ball by t is the same as giving it the radius t.

Usage: python examples/ball.py [FIGURE.png [MOST_POINTS]]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import magscale

RADII = np.array([1.0, 3.0, 10.0, 30.0])
most = int(sys.argv[2]) if len(sys.argv) > 2 else 1_000_000

rng = np.random.default_rng(0)
directions = rng.standard_normal((most, 3))
directions /= np.linalg.norm(directions, axis=1, keepdims=True)
points = directions * rng.random((most, 1)) ** (1 / 3)
exact = RADII**3 / 6 + RADII**2 + 2 * RADII + 1

# Each set is part of the next, so its magnitude can only be smaller. A residual of 1e-4 leaves
# more digits in a magnitude than the picture shows.
sizes = [most // 1000, most // 100, most // 10, most]
shares = []
for size in sizes:
    shares.append(magscale.magnitude_function(points[:size], RADII, tol=1e-4).magnitudes / exact)
    print(f"{size:>9,} points reach", *(f"{share:7.2%}" for share in shares[-1]), "of the ball")

figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
for radius, whole, share in zip(RADII, exact, np.transpose(shares), strict=True):
    axes.semilogx(sizes, share, "o-", label=f"R = {radius:g}, magnitude {whole:,.2f}")
axes.axhline(1, color="0.3", linestyle="--")
axes.set(xlabel="random points in the ball", ylabel="share of the ball's magnitude", ylim=(0, 1.05))
axes.legend()
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=110)
else:
    plt.show()
