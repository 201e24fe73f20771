"""While tiles run or stands train, OpenBLAS starts no threads of its own, and then has its count back."""

import ctypes

import pytest

from stemsar.core.files.rasters.tiles import run_tiles
from stemsar.core.files.scenes.scene_list import read_scene_list
from stemsar.core.files.stands.stand_files import read_stand_file
from stemsar.core.jobs.prepare.sample_data import sample_data
from stemsar.core.jobs.train.train_stands import TrainingOptions
from stemsar.core.jobs.workflows.live_training import read_inventory, validate
from stemsar.core.progress import Progress
from stemsar.core.sample import writer


@pytest.fixture
def openblas():
    """Debian's, which numpy has loaded, with two threads."""
    library = ctypes.CDLL("libopenblas.so.0")
    before = library.openblas_get_num_threads()
    library.openblas_set_num_threads(2)
    yield library
    library.openblas_set_num_threads(before)


def test_runs_that_overlap_have_one_thread_until_the_last_has_ended(openblas):
    first, second = (run_tiles(lambda _: openblas.openblas_get_num_threads(), range(9)) for _ in range(2))
    assert next(first)[1] == next(second)[1] == 1
    assert {count for _, count in first} == {1}
    assert openblas.openblas_get_num_threads() == 1
    assert {count for _, count in second} == {1}
    assert openblas.openblas_get_num_threads() == 2


def test_a_run_that_fails_puts_the_count_back(openblas):
    with pytest.raises(ZeroDivisionError):
        list(run_tiles(lambda tile: 1 / tile, [1, 0]))
    assert openblas.openblas_get_num_threads() == 2


def test_validation_has_one_thread(openblas, tmp_path):
    sample_data(str(tmp_path))
    scenes = read_scene_list(str(tmp_path / writer.SCENE_LIST))[:1]
    inventory = read_inventory(
        scenes, read_stand_file(str(tmp_path / writer.STANDS), "volume"), TrainingOptions()
    )
    counts = set()
    progress = Progress(lambda _: counts.add(openblas.openblas_get_num_threads()))
    validate(inventory, inventory.roles(inventory.suggested(()), ()), progress)
    assert counts == {1}
    assert openblas.openblas_get_num_threads() == 2
