"""`magscale.torch.magnitude` beside autograd through `torch.linalg.solve`, forward and backward.

Each runs in a new process. Memory is the rise of the peak over that of a small first call.
"""

import argparse
import time

import numpy as np
import torch
from searches import in_new_process
from tables import table

from magscale.machine import peak_memory, processor
from magscale.torch import magnitude

SEED = 1220
# The shape of X and the scale. In each, magnitude is between a tenth and half of the points.
CASES = {
    "10": ((10_000, 10), 2.0),
    "128": ((10_000, 128), 0.5),
    "batch": ((256, 64, 32), 0.5),
}


def by_autograd(X, scale):
    Z = torch.exp(-scale * torch.cdist(X, X))
    return torch.linalg.solve(Z, Z.new_ones(Z.shape[:-1])).sum(dim=-1)


def run(loss, shape, scale, dtype):
    """The seconds, the bytes, the magnitude and the gradient."""
    values = np.random.default_rng(SEED).standard_normal(shape, dtype=np.float32)
    X = torch.tensor(values, dtype=getattr(torch, dtype), requires_grad=True)
    loss(X[..., :8, :].detach().requires_grad_(), scale).sum().backward()
    before, started = peak_memory(), time.perf_counter()
    value = loss(X, scale).mean()
    value.backward()
    return time.perf_counter() - started, peak_memory() - before, value.item(), X.grad.numpy()


def line(shape, scale, dtype):
    ours, theirs = (in_new_process(run, f, shape, scale, dtype) for f in (magnitude, by_autograd))
    difference = np.abs(ours[3] - theirs[3]).max() / np.abs(ours[3]).max()
    return (
        f"{shape} | {dtype} | {scale:g} | {ours[2]:,.0f} | "
        f"{ours[0]:.2f} s, {ours[1] / 1e6:,.0f} MB | "
        f"{theirs[0]:.2f} s, {theirs[1] / 1e6:,.0f} MB | "
        f"{theirs[0] / ours[0]:.1f} | {theirs[1] / ours[1]:.1f} | {difference:.0e}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=list(CASES), choices=CASES)
    parser.add_argument("--dtypes", nargs="+", default=["float32", "float64"])
    given = parser.parse_args()
    print(f"{processor()}, {torch.get_num_threads()} cores, torch {torch.__version__}.\n")
    header = (
        "X | type | scale | magnitude | magscale | autograd | times faster | times less memory | "
        "gradients differ by"
    )
    print(table(header, (line(*CASES[c], dtype) for c in given.cases for dtype in given.dtypes)))


if __name__ == "__main__":
    main()
