"""Every study's stored files and figure, the page, and the configuration."""

import inspect
from pathlib import Path

import pytest
import yaml
from marks import needs_usearch

from magscale import InputError
from magscale.io import FORMAT_VERSION, read_result
from magscale.pipeline.plan.config import checked_config
from magscale_paper.studies import jobs
from magscale_paper.studies.page import TITLES, write_page

WORKFLOW = Path(__file__).parents[3] / "workflow"
SCHEMA = WORKFLOW / "schemas" / "studies.schema.yaml"
SMALLEST = {
    "lattice": {"draws": 10},
    "three_points": {"gap": 1},
    "distances": {"pairs": 8, "dimensions": [2]},
    "sparsification": {"points": 32, "dimension": 2, "neighbours": 4, "runs": 1},
    "nystrom": {"points": 8, "dimension": 2, "landmarks": 3, "scales": [0.1]},
    "scale_zero": {"points": 8, "dimensions": [2], "runs": 1},
    "cutoff_law": {"points": [8, 64], "dimensions": [2, 2000], "runs": 1},
    "spectra": {"points": 8, "dimension": 2, "runs": 1},
}


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[needs_usearch] * (name == "sparsification")) for name in TITLES],
)
def test_smallest_settings_give_a_versioned_table_and_a_labelled_figure(name, tmp_path):
    jobs.measure_study(name, SMALLEST[name], tmp_path / "table.parquet")
    stored, provenance = read_result(tmp_path / "table.parquet")
    assert (provenance.kind, provenance.format_version) == (f"study {name}", FORMAT_VERSION)
    study, table = jobs._module(name), stored.to_pandas()
    assert table.equals(study.measure(**provenance.options))
    assert len(study.summarise(table))
    drawn = [axes for axes in study.draw(table).axes if axes.get_subplotspec()]
    assert all(axes.get_xlabel() for axes in drawn if axes.get_subplotspec().is_last_row())
    assert all(axes.get_ylabel() for axes in drawn if axes.get_subplotspec().is_first_col())


def test_a_sample_in_two_blocks_counts_once(tmp_path):
    blocks = [tmp_path / "1.parquet", tmp_path / "2.parquet"]
    jobs.measure_study("cutoff_law", {"points": [16, 32], "dimensions": [3], "runs": 1}, blocks[0])
    jobs.measure_study("cutoff_law", {"points": [32], "dimensions": [3], "runs": 2}, blocks[1])
    jobs.join_blocks(blocks, tmp_path / "law.parquet")
    table, _ = read_result(tmp_path / "law.parquet")
    assert table.select(["points", "run"]).to_pydict() == {"points": [16, 32, 32], "run": [0, 0, 1]}


@pytest.mark.slow
def test_page_holds_the_figure_caption_and_summary(tmp_path):
    table, summary, figure, caption, page = (
        tmp_path / f"lattice.{end}" for end in ("parquet", "summary.parquet", "png", "rst", "html")
    )
    jobs.measure_study("lattice", {"draws": 50}, table)
    jobs.present_study("lattice", table, summary, figure)
    caption.write_text("t <b> 0")
    write_page([summary], [figure], [caption], page)
    html = page.read_text(encoding="utf-8")
    assert "data:image/png;base64,iVBOR" in html
    assert "t &lt;b&gt; 0" in html
    assert ">easy bound</td>" in html
    assert "://" not in html


def test_schema_preset_and_captions_cover_every_study_and_setting():
    preset = yaml.safe_load((WORKFLOW / "presets" / "studies.yaml").read_text())
    assert list(checked_config(preset, SCHEMA)["studies"]) == list(TITLES)
    assert {path.stem for path in (WORKFLOW / "report" / "studies").iterdir()} == set(TITLES)
    allowed = yaml.safe_load(SCHEMA.read_text())["properties"]["studies"]["properties"]
    for name in TITLES.keys() - {"cutoff_law"}:
        arguments = inspect.signature(jobs._module(name).measure).parameters
        assert allowed[name]["properties"].keys() == arguments.keys()


def test_a_mistyped_setting_is_named():
    with pytest.raises(InputError, match=r"studies\.nystrom\.landmark.*landmarks"):
        checked_config({"studies": {"nystrom": {"landmark": 5}}}, SCHEMA)
