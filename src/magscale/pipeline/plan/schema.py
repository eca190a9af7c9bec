"""The configuration's schema: a YAML file, and the keys that questions and the reader define."""

from collections.abc import Iterable
from dataclasses import fields
from pathlib import Path
from typing import Any

import yaml

from magscale.frontend.parameters import READING, TEXT, Parameter
from magscale.frontend.question import Question
from magscale.frontend.shared_options import SharedOptions
from magscale.questions import KEYS, QUESTIONS

Schema = dict[str, Any]
_LOADER = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader


def load_schema(file: Path) -> Schema:
    """The file's schema, in which `include` adds the keys of `reading` or `questions`.

    A key that is a shared option is described by the help of its flag, unless the file has a text.
    """
    # Of two questions that share a key, the first defines it.
    own = {question.key: question for question in reversed(QUESTIONS)}
    keys = {"reading": _keys(READING), "questions": {key: _switch(own[key]) for key in KEYS}}
    helps = {option.name: option.metadata["help"] for option in fields(SharedOptions)}

    def completed(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        node = {name: completed(value) for name, value in node.items()}
        for name in helps.keys() & node.get("properties", {}):
            node["properties"][name].setdefault("description", helps[name])
        for group in node.pop("include", ()):
            node["properties"] |= keys[group]
        return node

    schema: Schema = completed(yaml.load(file.read_text(encoding="utf-8"), _LOADER))
    return schema


def _keys(parameters: Iterable[Parameter]) -> Schema:
    return {each.name: {**each.type.schema, "description": each.help} for each in parameters}


def _switch(question: Question) -> Schema:
    """True asks the question with its defaults, and false does not ask it."""
    own, shorthand = question.parameters, question.shorthand
    if (last := question.inputs[-1]).role == "new points":
        own, shorthand = (*READING, Parameter("input", TEXT, last.help, True), *own), "input"
    return {
        "description": question.about,
        "type": ["object", "boolean"],
        "additionalProperties": False,
        "properties": _keys(own),
        "required": [each.name for each in own if each.required],
        "dependentRequired": {each.name: [each.needs] for each in own if each.needs},
        "default": {each.name: each.default for each in own if each.default is not None},
        **({"shorthand": shorthand} if shorthand else {}),
    }
