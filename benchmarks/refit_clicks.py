"""The half of the refit benchmark that runs inside the QGIS desktop."""

from __future__ import annotations

import json
import time
from typing import Any, Callable

import qgis.utils
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtWidgets import QApplication

_CLICKS = 30


def main(user: Any, scene_list: str, stand_file: str) -> None:
    times = {
        "Loading the plugin, by QGIS's own clock": [float(qgis.utils.plugin_times["stemsar"].rstrip("s"))]
    }
    layer = user.iface.addVectorLayer(stand_file, "", "ogr")
    user.open_workbench()
    bench = user.bench
    bench.scenes.load_list(scene_list)
    user.wait_until_idle()
    user.turn_to(bench.training)
    stands = list(layer.getFeatures())
    bench.trainings.stands.select([stand.id() for stand in stands[:200]])
    user.wait_until_idle()
    user.click(bench.training.stands.pick)
    points = [stand.geometry().pointOnSurface().asPoint() for stand in stands[200 : 200 + _CLICKS]]

    quiet, validation, busy = [], [], []
    for point in points:
        start = time.perf_counter()
        quiet.append(_click(user, point))
        _idle_until(lambda: bench.trainings.outcome)
        validation.append(time.perf_counter() - start)
        user.pause(0.2)
        _click(user, point)
        user.wait_for(lambda: "validate" in bench.session.background.jobs)
        user.pause(0.3)
        busy.append(_click(user, point))
        _click(user, point)
        user.wait_until_idle()
    times["Click to plots"] = quiet
    times["Click to plots, interrupting cross-validation"] = busy
    times["Click to cross-validated error"] = validation
    print(json.dumps(times))


def _click(user: Any, point: Any) -> float:
    training, plots = user.bench.trainings.stands, user.bench.training.stands.plots
    earlier, start = training.fit, time.perf_counter()
    user.click(user.canvas.viewport(), user.on_canvas(point))
    _idle_until(lambda: training.fit is not earlier)
    plots.repaint()  # It draws whatever the events have not.
    return time.perf_counter() - start


def _idle_until(condition: Callable[[], object]) -> None:
    """Sleep between events, as QGIS does. Polling would answer late, and take Python's lock from the work."""
    while not condition():
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    QApplication.processEvents()
