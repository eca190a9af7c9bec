"""Reads the dimension of Sierpiński's triangle, log 3 / log 2, from a million of its points.

Between the width of a set and the spacing of its points, magnitude grows as t to the dimension.

Usage: python examples/fractal.py [FIGURE.png [POINTS]]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import magscale

CORNERS = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]])
DIMENSION = np.log(3) / np.log(2)
n = int(sys.argv[2]) if len(sys.argv) > 2 else 1_000_000

# Moving halfway to a random corner, again and again, ends on the triangle.
rng = np.random.default_rng(0)
points = np.zeros((n, 2))
for _ in range(40):
    points = (points + CORNERS[rng.integers(3, size=n)]) / 2

# The triangle repeats itself at half the size, so the scales double.
scales = 2.0 ** np.arange(16)
magnitudes = magscale.magnitude_function(points, scales, tol=1e-4).magnitudes
slopes = np.diff(np.log2(magnitudes))
print(f"The steepest slope is {slopes.max():.3f}, and the dimension is {DIMENSION:.3f}.")

figure, (shape, growth) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
shape.plot(*points[:200_000].T, ",")
shape.set(aspect="equal")
shape.set_axis_off()
growth.semilogx(np.sqrt(scales[1:] * scales[:-1]), slopes, "o-", label=f"{n:,} points")
growth.axhline(DIMENSION, color="0.3", linestyle="--", label="log 3 / log 2")
growth.set(xlabel="scale t", ylabel="slope of log magnitude against log t", ylim=(0, None))
growth.legend()
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=110)
else:
    plt.show()
