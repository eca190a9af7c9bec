"""Every value that a release's schema describes is accepted, and gains the same defaults."""

from compatibility.conftest import accepted, of_each_release


def valid_values(schema):
    """One value for each type, choice, bound and key, of which the first is the plainest."""
    yield from schema.get("enum", [])
    types = schema.get("type", [])
    for kind in [types] if isinstance(types, str) else types:
        if kind == "object":
            yield from valid_objects(schema)
        elif kind == "array":
            yield from ([item] for item in valid_values(schema.get("items", {"type": "string"})))
        elif kind == "boolean":
            yield from [False] if "required" in schema else [False, True]
        elif kind == "string":
            yield "text"
        else:
            bounds = [schema[bound] for bound in ("minimum", "maximum") if bound in schema]
            yield from bounds or [2 if kind == "integer" else 0.5]


def valid_objects(schema):
    keys = schema.get("properties", {})
    if isinstance(schema.get("additionalProperties"), dict):
        keys = keys | {"scipy": schema["additionalProperties"]}  # limits, by solver

    def plain(names):
        return {name: next(valid_values(keys[name])) for name in names}

    required = plain(schema.get("required", []))
    yield required
    for key in keys:
        needed = required | plain(schema.get("dependentRequired", {}).get(key, []))
        yield from (needed | {key: value} for value in valid_values(keys[key]))
    if "shorthand" in schema:
        yield required[schema["shorthand"]]


def with_defaults(value, schema):
    """What the release made of a valid value."""
    if isinstance(value, list) or schema.get("type") == "array":  # a default may stand alone
        items = value if isinstance(value, list) else [value]
        return [with_defaults(item, schema.get("items", {})) for item in items]
    if value is False or "object" not in schema.get("type", []):
        return value
    if not isinstance(value, dict):
        value = {} if value is True else {schema["shorthand"]: value}
    keys, others = schema.get("properties", {}), schema.get("additionalProperties") or {}
    given = schema.get("default", {}) | value
    return {key: with_defaults(given[key], keys.get(key, others)) for key in given}


def assert_has(settings, expected, key=""):
    if isinstance(expected, dict):
        for name in expected:
            assert_has(settings[name], expected[name], f"{key}.{name}")
    elif isinstance(expected, list):
        for item, expected_item in zip(settings, expected, strict=True):
            assert_has(item, expected_item, key)
    elif not (expected is True and isinstance(settings, dict)):  # a switch may gain options
        assert settings == expected, key


def each_key(schema):
    return [(key, schema) for key in schema["properties"] if key != "studies"]


def each_study(schema):
    return schema["properties"]["studies"]["properties"].items()


@of_each_release("config.schema.json", each_key, lambda case: case[0])
def test_a_key(release, case):
    key, schema = case
    values = list(valid_values(schema["properties"][key]))
    if key == "datasets":  # in one list, which is quicker
        values = [[dataset for (dataset,) in values]]
    assert values
    for value in values:
        assert_has(accepted({key: value}), with_defaults({key: value}, schema))


@of_each_release("studies.schema.json", each_study, lambda case: case[0])
def test_a_study(release, case):
    study, schema = case
    values = list(valid_values(schema))
    assert values
    for value in values:
        settings = accepted({"studies": {study: value}})
        assert_has(settings["studies"][study], with_defaults(value, schema))
