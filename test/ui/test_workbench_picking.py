"""The set of training stands: apart from QGIS's selection, with undo, and kept with the project."""

import numpy as np
from qgis.core import QgsProject

from stemsar.core.training.inventory.roles import Role
from support.workbench_host import settle

ALL, TWELVE = set(range(1, 17)), set(range(3, 15))


def keys(bench, role=Role.TRAINING):
    settle(bench)
    fit = bench.trainings.stands.fit
    return set(fit.samples.keys[fit.rows(role)].tolist())


def stands():
    return QgsProject.instance().mapLayersByName("stands")[0]


def test_a_stray_selection_leaves_the_training_set_and_is_only_offered(bench):
    bench.trainings.stands.select(TWELVE)
    assert keys(bench) == TWELVE and not stands().selectedFeatureCount()  # so nothing turns yellow
    stands().selectByIds([1])
    assert keys(bench) == TWELVE
    stands().selectByIds(list(range(1, 12)))
    hint = bench.training.stands.hint
    assert "Selected in QGIS: 11" in hint.text()
    hint.linkActivated.emit("#")
    assert keys(bench) == set(range(1, 12)) and not stands().selectedFeatureCount()


def test_picking_one_of_all_leaves_the_others_training(bench):
    bench.trainings.stands.toggle(7)
    assert keys(bench) == ALL - {7} and keys(bench, Role.CHECK) == {7}


def test_a_picked_stand_changes_colour_before_the_fit_has_ended(bench):
    training, marks = bench.trainings.stands, bench.training.stands.marks
    bench.session.canvas.setExtent(stands().extent())
    marks.set_shown(True)
    assert keys(bench) == ALL and set(marks.bands) == {(Role.TRAINING, False)}
    fit = training.fit
    training.toggle(7)
    assert training.fit is fit and set(marks.bands) == {(Role.TRAINING, False), (Role.CHECK, False)}


def test_removing_the_last_training_stand_does_not_bring_all_back(bench):
    bench.trainings.stands.select([7])
    bench.trainings.stands.toggle(7)
    assert keys(bench) == set() and "Pick 10 more" in bench.trainings.problem
    assert QgsProject.instance().write() and QgsProject.instance().read()
    assert keys(bench, Role.CHECK) == ALL


def test_undo_retraces_any_changes_of_stands(bench):
    training, random, earlier = bench.trainings.stands, np.random.default_rng(3), []
    changes = (
        lambda key: training.toggle(key),
        lambda key: training.exclude([key]),
        lambda key: training.train(range(key), is_wanted=key % 2 == 0),
        lambda key: training.select(range(1, key)),
        lambda _: training.use_all(),
        lambda _: training.suggest(),
    )
    for change, key in zip(random.choice(changes, 40), random.integers(1, 17, 40).tolist()):
        before = bench.session.choices
        change(key)
        earlier += [before] * (bench.session.choices != before)
    assert len(earlier) > 20
    for before in reversed(earlier):
        bench.training.stands.undo.click()
        assert bench.session.choices == before
    assert keys(bench) == ALL and not training.can_undo
