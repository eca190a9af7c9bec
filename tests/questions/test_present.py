"""The drawings and the words that the library, the command and the report share."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import magscale
from magscale.present.points import MOST_DRAWN, Points, draw_points, draw_subset
from magscale.present.text import counted, shortened

TABLE = pd.DataFrame({"lat": [3.0, 5, -8], "lon": [4.0, 12, 6]})


@pytest.fixture
def ax():
    return Figure().subplots()


def dots(collection):
    return np.array(sorted(collection.get_offsets().tolist()))


@pytest.mark.parametrize(
    ("metric", "wanted", "label"),
    [
        ("euclidean", [[-8, 6], [3, 4], [5, 12]], "lat"),
        ("great_circle", [[4, 3], [6, -8], [12, 5]], "lon"),
        ("chord", [[-0.8, 0.6], [5 / 13, 12 / 13], [0.6, 0.8]], "lat, of rows at unit length"),
    ],
)
def test_a_space_is_drawn_as_its_metric_sees_it(ax, metric, wanted, label):
    space = magscale.Space(TABLE, metric=metric)
    magscale.weighting(space, 1).plot(space, ax)
    np.testing.assert_allclose(dots(ax.collections[1]), wanted)
    assert ax.get_xlabel() == label


def test_thinning_keeps_every_point_of_a_small_support(ax):
    rows, values = np.random.default_rng(0).random((2 * MOST_DRAWN, 2)), np.zeros(2 * MOST_DRAWN)
    values[:900] = 1 + rows[:900, 0]
    caption = draw_points(ax, Points(rows, ["x", "y"]), values, "probability")
    grey, coloured = ax.collections
    assert (len(grey.get_offsets()), len(coloured.get_offsets())) == (MOST_DRAWN, 900)
    np.testing.assert_array_equal(coloured.get_array(), 1 + coloured.get_offsets()[:, 0])
    assert "Of the 59,100 grey points" in caption


def test_kept_rows_are_marked_and_share_the_colour_scale(ax):
    points = Points(TABLE.to_numpy(), ["x", "y"])
    draw_subset(ax, points, np.array([2, 0]), np.array([0.9, 0.4]), kept=1)
    _, chosen, kept = ax.collections
    assert [dots(each).tolist() for each in ax.collections] == [[[5, 12]], [[3, 4]], [[-8, 6]]]
    assert chosen.get_clim() == kept.get_clim() == (0, 0.9)


def test_two_functions_on_one_axes_differ_in_colour(ax):
    for _ in range(2):
        magscale.magnitude_function([[0], [1]], [0, 1]).plot(ax)
    assert len({line.get_color() for line in ax.lines}) == 2


def test_labels_and_counts():
    assert [shortened(label, 7) for label in ("abcdefg", "abcdefgh")] == ["abcdefg", "abcd..."]
    assert shortened("東京東京東京", 7) == "東京..."
    assert shortened("data/a.csv", 8, keep_end=True) == "...a.csv"
    assert [counted(1, "row"), counted(3000, "row")] == ["1 row", "3,000 rows"]
    assert counted(0, "community", "communities") == "0 communities"
