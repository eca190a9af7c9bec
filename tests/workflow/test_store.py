"""Publishing loses no earlier result, and touches no file that the workflow did not write."""

import os
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from magscale.pipeline.store.folder import NOTE_NAME, Store, StoreError, files_of, published_path

ROOT = Path("out")
STORE = Store(ROOT)
FIRST, SECOND, POINTS = "weights/a/x.parquet", "weights/b/x.parquet", "datasets/a/points.npy"
REPORTS = "metrics.parquet", "report.html", "summary.txt"


def contents(folder):
    names = (name for name in files_of(folder, "") if name != NOTE_NAME)
    visible = (name for name in names if not name.startswith(("store", "previous")))
    return {name: (folder / name).read_text() for name in visible}


def publish(name, text):
    """As a job does, whose output Snakemake removes first."""
    source = STORE.stored(f"{text:0>16}", name) if name not in REPORTS else Path("draft")
    source.parent.mkdir(parents=True, exist_ok=True)
    source.write_text(text)
    (ROOT / name).unlink(missing_ok=True)
    STORE.publish(name, source, ROOT / name)


def run(text, names=(POINTS, FIRST, SECOND, *REPORTS)):
    for name in names:
        publish(name, text)
    return contents(ROOT)


@pytest.fixture(params=["hard links", "no links"])
def earlier(tmp_path, monkeypatch, request):
    def refuse(*_):
        raise PermissionError

    if request.param == "no links":
        monkeypatch.setattr(os, "link", refuse)
    monkeypatch.chdir(tmp_path)
    return run("1")


def test_a_new_answer_moves_the_whole_run_to_previous_and_withdraws_its_report(earlier):
    assert run("2", [FIRST]) == {POINTS: "1", FIRST: "2", SECOND: "1"}
    assert contents(ROOT / "previous") == earlier


def test_an_added_answer_leaves_the_report(earlier):
    assert run("2", ["weights/c/x.parquet"]).items() > earlier.items()
    assert contents(ROOT / "previous") == earlier


def test_the_same_answers_and_a_study_leave_previous_alone(earlier):
    run("1")
    run("2", ["studies/a.parquet"])
    assert not (ROOT / "previous").exists()


def test_previous_is_the_last_finished_run_whatever_came_between(earlier):
    chance = random.Random(0)
    for number in range(2, 12):
        for attempt in range(chance.randrange(3)):
            run(f"{number}a{attempt}", chance.sample([POINTS, FIRST, SECOND], 2))
        later = run(str(number))
        assert contents(ROOT / "previous") == earlier
        (ROOT / chance.choice(REPORTS)).unlink()
        earlier = later


def test_jobs_that_publish_at_once_keep_every_earlier_answer(earlier):
    with ThreadPoolExecutor() as pool:
        list(pool.map(publish, [POINTS, FIRST, SECOND], "234"))
    assert contents(ROOT) == {POINTS: "2", FIRST: "3", SECOND: "4"}
    assert contents(ROOT / "previous") == earlier


@pytest.mark.parametrize("name", ["summary.txt", "figures/a.pdf", "previous/notes", "previous"])
def test_a_users_file_that_comes_during_a_run_stops_it(earlier, name):
    (ROOT / name).parent.mkdir(exist_ok=True)
    (ROOT / name).write_text("mine")
    with pytest.raises(StoreError, match=f"would replace out/{name}, which magscale did not"):
        run("2")
    assert (ROOT / name).read_text() == "mine"


def test_an_edited_table_is_the_users_and_leaves_the_stored_one_whole(earlier):
    STORE.check([FIRST, "figures", *REPORTS])
    (ROOT / FIRST).write_text("2")
    with pytest.raises(StoreError, match=FIRST):
        STORE.check([FIRST])
    assert STORE.stored("1".zfill(16), FIRST).read_text() == "1"


def test_clearing_keeps_what_is_visible(earlier):
    second, third = run("2"), run("3")
    assert STORE.clear() == (1, 3)
    assert (contents(ROOT / "previous"), contents(ROOT)) == (second, third)
    assert STORE.is_published("3".zfill(16), FIRST)
    for name in second:
        (ROOT / "previous" / name).unlink()
    assert STORE.clear() == (1, 2)


def test_a_store_of_the_user_or_of_a_later_release_is_refused(earlier):
    about = STORE.folder / "about.json"
    about.write_text('{"format_version": 2}')
    with pytest.raises(StoreError, match="Upgrade magscale"):
        STORE.recorded_root()
    about.rename(STORE.folder / "prices.json")
    with pytest.raises(StoreError, match=r"prices\.json"):
        STORE.recorded_root()


def test_only_the_last_store_in_a_path_is_the_workflows():
    stored = f"store/{'a' * 16}/"
    assert published_path(Path(f"{stored}out/{stored}{POINTS}")) == Path(f"{stored}out/{POINTS}")
