"""The product on an NVIDIA GPU. Planning and the preconditioner stay on the CPU."""

import importlib

from magscale import _native
from magscale.errors import InputError
from magscale.geometry.spaces.clouds import Rows
from magscale.operators.backend import Rank
from magscale.operators.tiles import Tiles


class CudaTiles(Tiles):
    """Computes its share on a GPU, once sampled rows there have matched the CPU's."""

    def __init__(self, rank: Rank, points: Rows, metric: str | None) -> None:
        super().__init__(rank, points, metric)
        self._product = _native.DeviceCloud(self.cloud, open_device(rank.on_node))


def open_device(node_rank: int = 0) -> _native.Device:
    """The visible GPUs are dealt out in turn to the ranks of a node."""
    try:
        module = importlib.import_module("magscale._cuda")
    except ModuleNotFoundError:
        raise InputError(
            "This magscale was built without CUDA. Use the CPU, or reinstall where nvcc is on the "
            "path: pip install . -C cmake.define.MAGSCALE_CUDA=ON"
        ) from None
    try:
        device: _native.Device = module.open_device(node_rank)
    except _native.DeviceError as error:
        raise InputError(str(error)) from None
    return device
