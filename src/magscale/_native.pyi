import numpy as np
from numpy.typing import NDArray

from magscale.arrays import Floats, Indices

class Cloud:
    tiles: int
    tile_size: int
    cache_bytes: int
    def __init__(self, points: Floats, metric: str) -> None: ...
    def keep_distances(self) -> None: ...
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
    ) -> tuple[int, float]: ...

class DeviceError(OSError): ...

class Device:
    @property
    def name(self) -> str: ...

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
def vecchia_factor(
    points: Floats,
    metric: str,
    scale: float,
    level: float,
    neighbours: NDArray[np.int32],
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
) -> None: ...
def vecchia_diagonal(
    neighbours: NDArray[np.int32],
    coefficients: NDArray[np.float32],
    rows: tuple[int, int],
    out: Floats,
) -> None: ...
