"""`train.augment: device` changes what a network is trained on, and nothing else."""

import numpy as np
import pytest
from support import (
    fold_jobs,
    plan_of,
    predictions,
    refusal,
    run_here,
    windows_of,
    write_dataset,
    write_study,
)

from anesflow.export.training_sample import learn_familiar
from anesflow.models.blocks import Standardise
from anesflow.models.making import make_estimator
from anesflow.signals import augmented
from anesflow.signals.amplifier import other_amplifier
from anesflow.signals.examples import Examples
from anesflow.train.gathering import gather

pytestmark = pytest.mark.xdist_group("augment")

PREPARATION = ("filter", "clean", "scale")
PLAIN = {"channels": ["Fp1", "Fp2", "Cz"], "reference": "none", "scaling": "none"}
OWN = {"representations": {"logs": {"function": "logs.py:logs"}}}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("augment")
    dataset = write_dataset(folder / "bids", people=3, seconds=12, strength=30)
    (folder / "logs.py").write_text(
        "import numpy as np\n\ndef logs(x, sfreq):\n    return np.log(1 + x[..., ::2] ** 2)\n"
    )

    def write(preprocess=None, train=None, model="mlp", **experiment):
        experiment |= {
            "model": {"name": model, "size": "small"},
            "preprocess": PLAIN | (preprocess or {}),
            "train": {"augment": "device", "epochs": 2} | (train or {}),
        }
        return write_study(folder, {"d": dataset}, {"main": experiment}, **OWN)

    return write


def sides(config):
    plan = run_here(config, PREPARATION)
    spec = fold_jobs(plan)[0].spec
    trained = gather(plan.store, spec, spec.trained, True)
    return spec, trained, gather(plan.store, spec, spec.held_out, False)


def all_of(examples):
    return examples.training_batch(np.arange(len(examples)), np.random.default_rng(0))


@pytest.fixture
def amplified(monkeypatch):
    """What each call of the amplifier got and gave."""
    calls = []

    def watched(windows, *others):
        calls.append((windows.copy(), other_amplifier(windows, *others)))
        return calls[-1][1]

    monkeypatch.setattr(augmented, "other_amplifier", watched)
    return calls


@pytest.mark.parametrize(
    "preprocess",
    [
        {},
        {"scaling": "robust", "reference": "average", "pick": ["Cz", "Fp1"]},
        {"representation": "psd", "scaling": "robust", "stride": 0.5},
        {"representation": "entropy", "scaling": "standard", "window": 2},
        {"representation": "logs", "scaling": "l2"},
    ],
    ids=str,
)
def test_an_amplifier_that_changes_nothing_gives_the_stored_windows(study, monkeypatch, preprocess):
    monkeypatch.setattr(augmented, "other_amplifier", lambda windows, *_: windows)
    model = "entropy_mlp" if "entropy" in preprocess.values() else "mlp"
    config = study(preprocess, {"augment": "none"}, model)
    (index, stored), (_, scored) = windows_of(config, "trained"), windows_of(config)
    _, trained, held_out = sides(study(preprocess, model=model))
    labels = ["person", "recording", "onset", "y"]
    assert trained.index[labels].equals(index[labels])
    np.testing.assert_allclose(all_of(trained), stored, rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(trained.batch(np.arange(len(index))), stored, rtol=1e-4, atol=1e-5)
    assert type(held_out) is Examples
    np.testing.assert_array_equal(all_of(held_out), scored)


@pytest.mark.parametrize(
    ("preprocess", "factor"),
    [({}, 3), ({"representation": "psd"}, 9), ({"representation": "psd", "scaling": "iqr"}, 1)],
)
def test_a_gain_acts_before_the_representation_and_scaler(study, monkeypatch, preprocess, factor):
    monkeypatch.setattr(augmented, "other_amplifier", lambda windows, *_: 3 * windows)
    stored = windows_of(study(preprocess, {"augment": "none"}), "trained")[1]
    trained = sides(study(preprocess))[1]
    np.testing.assert_allclose(all_of(trained), factor * stored, rtol=1e-3, atol=1e-4)


def test_only_the_windows_that_are_trained_on_reach_the_amplifier(study, amplified):
    spec, trained, held_out = sides(study(train={"validation": 0.5}))
    network = make_estimator(spec)
    network.fit(trained, np.ones(len(trained)), held_out)
    network.predict(trained)
    rows = np.flatnonzero(~trained.index["person"].isin(network.validated_on))
    assert 0 < len(rows) < len(trained)
    seen = [window.tobytes() for given, _ in amplified for window in given]
    assert sorted(seen) == sorted(2 * [window.tobytes() for window in trained.batch(rows)])


def test_the_seed_decides_the_amplifiers_and_each_batch_gets_others(study, monkeypatch):
    def run(seed):
        draws = []

        def watched(windows, sfreq, band, rng):
            draws.append(rng.random())
            return other_amplifier(windows, sfreq, band, rng)

        monkeypatch.setattr(augmented, "other_amplifier", watched)
        spec, trained, held_out = sides(study(train={"seed": seed, "batch_size": 24}))
        network = make_estimator(spec)
        network.fit(trained, np.ones(len(trained)), held_out)
        return draws, network.predict(held_out).tolist()

    first = run(0)
    assert run(0) == first
    assert len({*first[0], *run(1)[0]}) == 8


def test_a_network_learns_its_inputs_scales_from_augmented_windows(study, monkeypatch):
    monkeypatch.setattr(augmented, "other_amplifier", lambda windows, *_: 10 * windows)
    short = {"window": 4, "stride": 4}
    spec, trained, _ = sides(study(short, {"epochs": 1, "ensemble": 1}, "depthnet"))
    network = make_estimator(spec)
    network._learn_scales(trained)
    layer = next(one for one in network.model.layers if isinstance(one, Standardise))
    recorded = trained.batch(np.arange(len(trained)))
    # Ten times the amplitude is 2 more in log10 of power.
    assert np.mean(layer.centre.numpy()) - recorded.mean() == pytest.approx(2, abs=0.1)


def test_a_rhythm_is_still_learned_and_the_model_can_be_exported(study):
    train = {"optimizer": "adam", "epochs": 15, "batch_size": 16}
    preprocess = {"representation": "psd", "scaling": "l2"}
    config = study(preprocess, train, cv={"folds": 2}, export=True)
    found = predictions(config)
    assert (found["y_true"] == found["y_pred"]).mean() > 0.9
    plan = plan_of(config)
    spec = plan.exports["main"].spec
    assert len(spec.sources) == 3
    assert learn_familiar(spec, plan.store)


def test_what_follows_the_amplifier_is_in_the_key_of_a_fold_that_holds_nobody_out(study):
    def key(**preprocess):
        return plan_of(study(preprocess, export=True)).exports["main"].spec.fold

    assert len({key(), key(scaling="robust"), key(representation="psd")}) == 3


def test_a_signal_that_is_stored_in_microvolts_is_not_stored_again(study):
    def scaled(augment):
        jobs = plan_of(study({"window": 4}, {"augment": augment}, "depthnet2")).work.jobs
        return {key for key, job in jobs.items() if job.rule == "scale"}

    assert scaled("device") == scaled("none")


@pytest.mark.parametrize(
    ("preprocess", "cause"),
    [
        ({"scaling": "ems"}, "whole recording"),
        ({"reference": "csd", "channels": "10-20"}, "µV/cm²"),
    ],
)
def test_what_cannot_follow_an_amplifier_is_refused_for_networks(study, preprocess, cause):
    assert cause in refusal(study(preprocess))
    assert not fold_jobs(plan_of(study(preprocess, model="bandpower")))[0].spec.after_augmenting
