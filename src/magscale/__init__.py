"""Exact metric magnitude at scale. The names in `__all__` are the public interface."""

from magscale.errors import ConvergenceError, InputError

__version__ = "0.1.0"

__all__ = ["ConvergenceError", "InputError", "__version__"]
