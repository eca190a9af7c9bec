"""What a program can see of an expression's value, as plain data. Every release can run this."""

import dataclasses
import inspect
import warnings

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

import magscale

ERRORS = magscale.InputError, magscale.ConvergenceError
ERROR_FIELDS = "kind", "row", "column", "rows", "dataset"


def evaluate(expression, points):
    """The value of `expression`, or the error that it raises."""
    X = points[:8]
    names = {name: getattr(magscale, name) for name in magscale.__all__}
    names |= {"np": np, "csr_array": csr_array, "POINTS": points, "X": X, "Y": points[8:13]}
    names |= {"D": cdist(X, X), "BITS": np.c_[X > 0, X[:, :2] < 0.5, np.ones(8)]}
    if "networkx" in expression:
        import networkx

        names["networkx"] = networkx
    if "MagnitudeDetector" in expression:
        from magscale.sklearn import MagnitudeDetector

        names["MagnitudeDetector"] = MagnitudeDetector
    return _outcome(eval, expression, names)


def observe(value):
    """Fields, properties, the values of methods, and the answers of a space or a detector."""
    name = type(value).__name__
    if isinstance(value, ERRORS):
        return _observe_error(value)
    if name == "Space":
        return _observe_space(value)
    if isinstance(value, tuple) and value and type(value[0]).__name__ == "MagnitudeDetector":
        return _observe_detector(*value)
    if dataclasses.is_dataclass(value):
        return {"class": name} | _members(value)
    if name == "DataFrame":
        return {"index": list(value.index)} | observe(value.to_dict("list"))
    if isinstance(value, dict):
        return {str(key): observe(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [observe(entry) for entry in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _outcome(function, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return function(*arguments)
        except ERRORS as error:
            return error


def _members(value):
    seen = {}
    for name in dir(value):
        if not name.startswith(("_", "plot")) and name != "trace":
            member = _outcome(getattr, value, name)
            if inspect.ismethod(member):
                parameters = inspect.signature(member).parameters.values()
                if any(parameter.default is parameter.empty for parameter in parameters):
                    continue
                member = _outcome(member)
            seen[name] = observe(member)
    return seen


def _observe_error(error):
    seen = {"class": type(error).__name__, "message": str(error)}
    seen |= {name: observe(getattr(error, name)) for name in ERROR_FIELDS if hasattr(error, name)}
    if hasattr(error, "describe"):
        described = error.describe("a.csv", lambda position: f"line {position.row + 70}")
        seen["names"] = {"file": "a.csv" in described, "line": "line 7" in described}
    return seen


def _observe_space(space):
    weighting = _outcome(magscale.weighting, space, 3)
    if not isinstance(weighting, ERRORS):
        weighting = {"weights": weighting.weights, "labels": weighting.labels}
    answers = {
        "weighting": weighting,
        "diversity": _outcome(magscale.diversity, space, np.ones(space.n) / space.n, 1, 2),
        "cutoff": _outcome(lambda: magscale.cutoff(space).scale),
    }
    return {"class": "Space"} | _members(space) | observe(answers)


def _observe_detector(detector, new_rows):
    seen = {name: value for name, value in vars(detector).items() if not name.startswith("_")}
    if new_rows is not None:
        for method in "score_samples", "decision_function", "predict":
            seen[method] = getattr(detector, method)(new_rows)
    return observe(seen)
