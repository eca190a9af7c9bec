"""A question that is only defined gets its subcommand, its key and its resources."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

import magscale
from magscale.cli.subcommand import subcommand_of
from magscale.frontend.answer import Answer
from magscale.frontend.parameters import SCALE, SCALES, Parameter
from magscale.frontend.question import Output, Question
from magscale.frontend.result import heaviest
from magscale.pipeline.plan import schema
from magscale.pipeline.plan.config import checked_config


class Shares(Question):
    key = command = "shares"
    about = "Find each row's share of the magnitude."
    parameters = (Parameter("scale", SCALE, "The scale.", required=True),)
    shorthand = "scale"
    outputs = (Output("output", "shares", "Save the shares."),)

    def answer(self, data, scale):
        found = data.ask(magscale.weighting, scale)
        return Answer({"scale": scale}, by_point={"share": found.weights / found.magnitude})

    def plot(self, result, ax):
        return "the shares."

    def listing(self, result):
        return heaviest(result, "share", "The largest shares:")


def test_it_is_a_subcommand_with_the_shared_flags(tmp_path):
    app, points, output = typer.Typer(), tmp_path / "a.csv", tmp_path / "shares.parquet"
    app.command()(subcommand_of(Shares()).as_function())
    points.write_text("name,x,y\nleft,0,5\nright,1,7\n")
    words = [str(points), "--scale", "2", "--columns", "x", "-o", str(output)]
    printed = CliRunner().invoke(app, words).output
    assert "The largest shares:" in printed
    assert "left" in printed
    np.testing.assert_allclose(pd.read_parquet(output)["share"], 0.5)


def test_its_flags_have_the_defaults_and_the_check_that_its_keys_have(tmp_path):
    class WithDefaults(Shares):
        parameters = (
            replace(Shares.parameters[0], required=False, default=2.5),
            Parameter("unused", SCALES, "`answer` is not given it."),
        )

        def check(self, arguments):
            if arguments["scale"] > 9:
                raise magscale.InputError("Too large.")

    app, points = typer.Typer(), tmp_path / "a.csv"
    app.command()(subcommand_of(WithDefaults()).as_function())
    points.write_text("x,y\n0,5\n1,7\n")
    lines = CliRunner().invoke(app, [str(points)]).output.splitlines()
    assert lines[0].split() == ["input", str(points)]
    assert ["scale", "2.5"] in map(str.split, lines)
    assert CliRunner().invoke(app, [str(points), "--scale", "10"]).exit_code == 2


def test_its_whole_curve_is_in_the_json(tmp_path):
    class WithCurve(Shares):
        def answer(self, data, scale):
            curve = {"scale": np.array([1.0, 2.0]), "gain": np.array([0.5, 0.25])}
            return replace(super().answer(data, scale), curve=curve)

    app, points = typer.Typer(), tmp_path / "a.csv"
    app.command()(subcommand_of(WithCurve()).as_function())
    points.write_text("x,y\n0,5\n1,7\n")
    report = json.loads(CliRunner().invoke(app, [str(points), "--scale", "3", "--json"]).stdout)
    assert (report["scale"], report["curve"]) == (3, {"scale": [1, 2], "gain": [0.5, 0.25]})


def test_its_caption_in_the_report_is_a_sentence():
    assert Shares().figure(None, [None]) == "The shares."


def test_it_is_a_key_of_the_configuration(monkeypatch, pytestconfig):
    monkeypatch.setattr(schema, "QUESTIONS", (Shares(),))
    monkeypatch.setattr(schema, "KEYS", ("shares",))
    file = pytestconfig.rootpath / "workflow/schemas/config.schema.yaml"
    assert checked_config({"shares": "2"}, file)["shares"] == {"scale": 2}
    with pytest.raises(magscale.InputError, match="'scale' is a required"):
        checked_config({"shares": True}, file)
