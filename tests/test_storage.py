"""Scaled signals share the filtered one's file, and read back as if each were stored whole."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from support import eeg, run_here, write_dataset, write_recording, write_study

from anesflow.electrodes import TEN_TWENTY
from anesflow.errors import UserError
from anesflow.plan.unused import room_freed, size_of
from anesflow.signals import stored
from anesflow.signals.derived import Derived, Recipe
from anesflow.signals.stored import read_signal, write_signal
from anesflow.train.gathering import gather

pytestmark = pytest.mark.xdist_group("storage")
PREPARATION = ("filter", "clean", "scale")
FACTORS = {
    "preprocess.reference": ["average", "cz", "online", "none"],
    "preprocess.scaling": ["robust", "ems"],
}


def refuse_link(*_):
    raise PermissionError


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    """With links, and on a file system that has none, where every array is stored whole."""
    folder = tmp_path_factory.mktemp("storage")
    dataset = write_dataset(folder / "bids", people=2, seconds=6)
    awkward = eeg(0, 20, 250)
    awkward[3] *= 50
    awkward[:, 1930:2100] = awkward[:, 2500:2600] = np.nan
    write_recording(folder / "bids", "sub-01_task-wake", awkward, list(TEN_TWENTY), 250)
    config = write_study(folder, {"d": dataset}, {"main": {"factors": FACTORS}})
    (other := folder / "other").mkdir()
    dataset = dataset | {"root": str(folder / "bids")}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "hardlink_to", refuse_link)
        whole = write_study(other, {"d": dataset}, {"main": {"factors": FACTORS}})
        whole = run_here(whole, PREPARATION)
    return run_here(config, PREPARATION), whole


def scaled_folders(plan):
    return sorted(plan.store.product("scale", "").iterdir())


def test_any_run_of_samples_has_the_bits_of_the_whole_array(plans):
    rng, forms = np.random.default_rng(0), set()
    for shared, whole in zip(*map(scaled_folders, plans), strict=True):
        for path in whole.glob("*.npy"):
            expected, found = np.load(path), read_signal(shared, path.stem)
            forms.add((path.stem, getattr(found, "pieces", None) is not None))
            for start, end in [(0, None), *np.sort(rng.integers(len(expected), size=(8, 2)))]:
                assert found[start:end].tobytes() == expected[start:end].tobytes()
    assert forms == {(form, moving) for form in ("signal", "repaired") for moving in (False, True)}


def test_folds_get_the_same_batches_from_less_room(plans):
    for job in plans[0].work.jobs.values():
        if job.rule == "fit":
            found, expected = (gather(p.store, job.spec, job.spec.held_out, True) for p in plans)
            rows = np.arange(len(expected))
            assert found.batch(rows).tobytes() == expected.batch(rows).tobytes()
    shared, whole = (size_of(plan.store.root / "prepared") for plan in plans)
    assert shared < whole / 2.5
    arrays = plans[0].store.product("scale", "").glob("*/signal.npy")
    assert all(path.stat().st_nlink > 1 for path in arrays)


@pytest.fixture
def linked(tmp_path):
    signal = np.random.default_rng(0).normal(size=(500, 8)).astype("f4")
    for name in ("filtered", "scaled"):
        (tmp_path / name).mkdir()
    np.save(source := tmp_path / "filtered/signal.npy", signal)
    recipe = Recipe(replaced=[], referenced=True, moving=False)
    derived = Derived(signal, recipe, signal[:, :1].astype("f8"))
    return tmp_path / "scaled", signal - signal[:, :1], derived, source


def test_a_scaled_signal_outlives_the_filtered_folder(linked):
    folder, expected, derived, source = linked
    write_signal(folder, "signal", expected, derived, source)
    size = source.stat().st_size
    assert room_freed([source.parent]) == [0]
    assert room_freed([folder, source.parent])[1] == size
    shutil.rmtree(source.parent)
    assert np.array_equal(read_signal(folder)[:], expected)
    (folder / stored._LINK).unlink()
    with pytest.raises(UserError, match="Delete its folder"):
        read_signal(folder)


def test_one_differing_bit_has_the_array_stored_whole(linked):
    folder, expected, derived, source = linked
    expected[-1, -1] = np.nextafter(expected[-1, -1], np.float32(np.inf))
    write_signal(folder, "signal", expected, derived, source)
    assert [path.name for path in folder.iterdir()] == ["signal.npy"]
    assert np.array_equal(read_signal(folder)[:], expected)
