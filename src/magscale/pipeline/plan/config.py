"""Check a workflow's configuration against its schema, with errors that name the key."""

import copy
import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator, ValidationError
from jsonschema.exceptions import best_match

from magscale.errors import InputError
from magscale.pipeline.plan.schema import load_schema

Settings = dict[str, Any]


def checked_config(config: Mapping[str, Any], schema_file: Path) -> Settings:
    """A copy of `config` with the schema's defaults filled in."""
    schema = load_schema(schema_file)
    settings: Settings = _completed(copy.deepcopy(dict(config)), schema)
    error = best_match(Draft202012Validator(schema).iter_errors(settings))
    if error is not None:
        raise InputError(_explain(error))
    return settings


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists the first of them."""
    known = list(choices)
    if near := difflib.get_close_matches(word, known, n=1):
        return f"Did you mean {near[0]!r}?"
    return f"Choose from: {', '.join(known[:30])}."


def _completed(value: Any, schema: Settings) -> Any:
    types = schema.get("type", [])
    types = [types] if isinstance(types, str) else types
    if (
        "array" in types
        and value is not None
        and (isinstance(value, list) or "string" not in types)
    ):
        if not isinstance(value, list):  # one item stands for a list of one; a,b for two
            value = value.split(",") if isinstance(value, str) else [value]
        return [_completed(item, schema.get("items", {})) for item in value]
    if "shorthand" in schema and type(value) in (str, int) and value not in ("true", "false"):
        value = {schema["shorthand"]: value}
    if "object" in types and (isinstance(value, Mapping) or value in (True, "true")):
        given = dict(value) if isinstance(value, Mapping) else {}
        known = schema.get("properties", {})
        others = schema.get("additionalProperties")
        others = others if isinstance(others, dict) else {}
        given = schema.get("default", {}) | given
        # In the schema's order, so that reordering a file's keys reruns nothing.
        keys = [key for key in known if key in given] + [key for key in given if key not in known]
        return {str(key): _completed(given[key], known.get(key, others)) for key in keys}
    return _as_typed(value, types)


def _as_typed(value: Any, types: list[str]) -> Any:
    """Undo guesses about types: YAML takes 1e-10 for text, and --config all that is nested."""
    if "integer" in types and isinstance(value, str) and value.isdecimal():
        return int(value)
    if "string" in types:
        return str(value) if type(value) is int and "integer" not in types else value
    if isinstance(value, str) and "boolean" in types:
        return {"true": True, "false": False}.get(value.lower(), value)
    if type(value) in (str, int, float) and ("number" in types or "integer" in types):
        try:
            number = float(value)
        except ValueError:
            return value
        if number != number:  # NaN would pass every bound
            return str(value)
        return int(number) if "integer" in types and number.is_integer() else number
    return value


def _explain(error: ValidationError) -> str:
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error.path)
    if error.validator == "additionalProperties":
        assert isinstance(error.schema, Mapping)
        assert isinstance(error.instance, Mapping)
        known = error.schema["properties"]
        key = next(key for key in error.instance if key not in known)
        return f"Unknown key {f'{path}.{key}'[1:]!r}. {suggestion(key, known)}"
    return f"{path[1:]}: {error.message}."
