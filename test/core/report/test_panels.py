"""Pictures of several panels."""

import io
from functools import partial

import numpy as np
import pytest
from matplotlib.image import imread

from stemsar.core.report.parts.figures import draw_points, label_axes, render


def draw(axes, seed):
    """Each with another range, number of ticks and title, and some with a band and a legend."""
    random = np.random.default_rng(seed)
    x, y = np.sort(random.random((2, 30))) * 10.0 ** random.integers(-1, 4, (2, 1))
    draw_points(axes, x, y, label="stands")
    if seed % 2:
        axes.fill_between(x, -y, y, color="grey")
        axes.legend(loc="upper left")
    label_axes(axes, "Volume", f"Signal {seed}", f"Scene {seed}")


def picture(seeds, **options):
    png, _ = render([partial(draw, seed=seed) for seed in seeds], 3, (3.0, 2.5), **options)
    return imread(io.BytesIO(png))


@pytest.mark.parametrize("alike", [False, True])
def test_each_panel_is_as_if_drawn_alone_and_in_reading_order(alike):
    whole, (height, width) = picture(range(5), alike=alike), (360, 432)
    panels = whole.reshape(2, height, 3, width, 4).swapaxes(1, 2).reshape(6, height, width, 4)
    for seed in range(5):
        np.testing.assert_array_equal(panels[seed], picture([seed]))
    assert panels[0].min() < 0.1 and panels[5].min() == 1
