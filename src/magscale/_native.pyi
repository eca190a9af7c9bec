from collections.abc import Sequence
from typing import overload

import numpy as np
from numpy.typing import NDArray

from magscale.arrays import Floats, Indices

HIGHEST_ORDER: int
_Level = tuple[float, Floats, Indices, Floats, Floats, float]

class BoxTree:
    levels: int
    def __init__(self, sources: Floats, targets: Floats | None, least_pairs: float) -> None: ...
    def side(self, level: int) -> float: ...
    def closest(self) -> float: ...
    def masses(self, vector: Floats) -> list[tuple[float, float]]: ...
    def work(self, levels: Sequence[_Level]) -> list[list[float]]: ...
    def multiply(
        self,
        levels: Sequence[_Level],
        saturation: bool,
        sphere: bool,
        scale: float,
        factors: tuple[float, float],
        vector: Floats,
        out: Floats,
        threads: int,
        share: tuple[int, int],
    ) -> None: ...

class Cloud:
    tiles: int
    tile_size: int
    cache_bytes: int
    cache_coverage: float
    @overload
    def __init__(self, points: Floats, metric: str) -> None: ...
    @overload
    def __init__(self, matrix: Floats) -> None: ...
    @staticmethod
    def of_bits(bits: NDArray[np.uint32], metric: str) -> Cloud: ...
    @staticmethod
    def of_sparse_rows(
        starts: NDArray[np.int64],
        columns: NDArray[np.int32],
        values: Floats,
        width: int,
        metric: str,
    ) -> Cloud: ...
    def measure(self, targets: Cloud | None, out: Floats, threads: int) -> None: ...
    def gradient_sums(
        self,
        points: Floats,
        weights: Floats,
        scale: float,
        out: Floats,
        radii: Floats,
        threads: int,
        share: tuple[int, int],
    ) -> float: ...
    def plan_truncation(
        self,
        scale: float,
        vector: Floats,
        atol: float,
        targets: Cloud | None,
        radii: Floats,
        threads: int,
        share: tuple[int, int] = (0, 1),
    ) -> float: ...
    def multiply(
        self,
        scales: list[float],
        vectors: Floats,
        out: Floats,
        saturation: bool,
        single: bool,
        targets: Cloud | None,
        radii: Floats | None,
        threads: int,
        share: tuple[int, int],
        cache_limit: int = 0,
        cache_exact: bool = False,
    ) -> tuple[int, float]: ...

class DeviceError(OSError): ...

class Device:
    @property
    def name(self) -> str: ...
    @property
    def launches(self) -> int: ...

class DeviceCloud:
    def __init__(self, cloud: Cloud, device: Device) -> None: ...
    def multiply(
        self,
        scales: list[float],
        vectors: Floats,
        out: Floats,
        saturation: bool,
        single: bool,
        targets: Cloud | None,
        radii: Floats | None,
        threads: int,
        share: tuple[int, int],
        cache_limit: int = 0,
        cache_exact: bool = False,
    ) -> tuple[int, float]: ...

def emulated_device(backwards: bool = False, fault: float = 0.0) -> Device: ...
def instruction_sets() -> list[str]: ...
def instruction_set() -> str: ...
def spatial_order(points: Floats, out: Indices) -> None: ...
def nearest_predecessors(
    points: Floats,
    metric: str,
    order: Indices,
    out: NDArray[np.int32],
    threads: int,
    share: tuple[int, int],
) -> None: ...
def scan_predecessors(
    cloud: Cloud, order: Indices, out: NDArray[np.int32], threads: int
) -> None: ...
def system_entries(
    distances: Floats, scale: float, level: float, out: Floats, threads: int
) -> None: ...
def neighbourhood_distances(
    points: Floats | None,
    metric: str,
    stored: Cloud | None,
    neighbours: NDArray[np.int32],
    out: Floats,
    rows: tuple[int, int],
    threads: int,
) -> None: ...
def vecchia_factor(
    points: Floats | None,
    metric: str,
    stored: Cloud | None,
    neighbours: NDArray[np.int32],
    distances: Floats | None,
    basis: NDArray[np.float32] | None,
    scale: float,
    level: float,
    trend: float,
    out: NDArray[np.float32],
    rows: tuple[int, int],
    threads: int,
) -> None: ...
def vecchia_apply(
    neighbours: NDArray[np.int32],
    coefficients: NDArray[np.float32],
    rows: tuple[int, int],
    vectors: Floats,
    out: Floats,
    threads: int,
) -> None: ...
def vecchia_diagonal(
    neighbours: NDArray[np.int32],
    coefficients: NDArray[np.float32],
    rows: tuple[int, int],
    out: Floats,
) -> None: ...
