import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import log_loss
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import LinearSVC
from statsmodels.regression.linear_model import OLS

from anesflow.catalogue.models import MODELS
from anesflow.config.settings import Model, Preprocess, Train
from anesflow.contracts.fold import Input, Strata, Task
from anesflow.contracts.prepare import Scaling
from anesflow.electrodes import TEN_TWENTY
from anesflow.models.bandpower import log_band_powers
from anesflow.models.classifiers import stepwise_columns
from anesflow.models.making import make_estimator
from anesflow.signals.examples import Examples
from anesflow.signals.features import features
from anesflow.train.weights import sample_weights

pytestmark = pytest.mark.xdist_group("tensorflow")


def spec_of(name, classes=("a", "b"), channels=20, samples=100, train=None, kind="raw", **options):
    names = TEN_TWENTY if channels == 20 else [f"E{number + 1}" for number in range(channels)]
    return Task(
        model=MODELS[name].options_read(Model(name=name, **options)),
        train=Train(**train or {}),
        classes=classes and tuple(classes),
        input=Input(
            channels=names,
            samples=samples,
            sfreq=100,
            band=(0.5, 40),
            representation=kind,
            sites=names,
        ),
    )


def planted(seed, count=64, samples=30, values=(0, 1)):
    """Windows of noise with a 5 Hz or a 25 Hz rhythm."""
    rng = np.random.default_rng(seed)
    kind = np.arange(count) % len(values)
    phases = 2 * np.pi * np.outer(5 + 20 * kind, np.arange(samples) / 100)
    waves = 1.5 * np.sin(phases + rng.uniform(0, 7, (count, 1)))
    signal = (waves.reshape(-1, 1) + rng.normal(size=(count * samples, 20))).astype(np.float32)
    index = {"signal": 0, "start": np.arange(count) * samples, "centre": 0.0, "scale": 1.0}
    return Examples(pd.DataFrame(index | {"y": np.array(values, float)[kind]}), [signal], samples)


FAST = {"samples": 200, "time_kernels": (10, 20), "time_pool": 4}
HD = {"channel_kernels": (8, 5), "channel_stride": 8, "channel_pool": 1}


@pytest.mark.parametrize(
    ("name", "options", "published"),
    [
        ("cnn2d", {}, 2_921_219),
        ("cnn2d", {"channel_pool": 1}, 5_739_267),
        ("cnn2d", {"channels": 173, **HD}, 6_092_643),
        ("mesh3d", {"classes": None}, 5_718_529),
        ("mlp", {}, 46_872_579),
        ("cnn2d", {"channels": 173, "channel_kernels": (8, 40)}, 23_013_219),
        # Printed as 5,624,387, which no shape gives.
        ("topomap3d", {}, 5_724_387),
        ("cnn2d", {"channel_pool": 1, **FAST}, 5_841_827),
        ("cnn2d", {"channels": 173, **HD, **FAST}, 6_196_323),
        ("cnn2d", {"channels": 257, **HD, **FAST}, 10_071_139),
        ("topomap3d", FAST, 5_812_067),
    ],
)
def test_parameter_counts_are_the_published_ones(name, options, published):
    assert make_estimator(spec_of(name, **{"classes": "abc"} | options)).parameters == published


def planted_for(spec, seed):
    """As the model's representation has it. Connectivity also needs a link to find."""
    samples, kind = spec.input.samples, spec.input.representation
    examples = planted(seed, samples=samples)
    signal = examples.signals[0][:, : len(spec.input.channels)]
    if kind == "pgc":
        signal[:, 1] += 2 * np.roll(signal[:, 0], 1) * np.repeat(examples.y, samples)
    if kind == "entropy":
        signal = lfilter([1], [1, -0.8], signal, axis=0)
    if kind in ("pgc", "entropy", "indices", "multiscale"):
        scaling = Scaling.of(Preprocess(representation=kind), None)
        signal, samples = features(
            scaling, signal, examples.index["start"].to_numpy(), samples, 100
        )
    index = examples.index.assign(start=np.arange(len(examples)) * samples)
    return Examples(index, [signal.astype(np.float32)], samples)


def small_spec(name, **more):
    recipe, train = (
        MODELS[name].recipe,
        {"batch_size": 16, "epochs": 12, "optimizer": "adam", **more},
    )
    if not recipe:
        train |= {"epochs": 5, "optimizer": "adadelta"}
        return spec_of(name, samples=30, width=0.05 if name == "mlp" else 0.5, train=train)
    if "preprocess.channels" not in recipe:
        return spec_of(name, samples=80, train=train)
    kind = recipe.get("preprocess.representation", "raw")
    width = {"alexnet": 0.0625, "depthnet": 1}.get(name, 0.125)
    train |= {"learning_rate": 0.001 if name == "alexnet" else 0.01}
    return spec_of(
        name, kind=kind, channels=3, samples=128 if kind == "raw" else 200, width=width, train=train
    )


@pytest.mark.parametrize("name", MODELS)
def test_every_model_learns_a_planted_signal_and_survives_saving(name, tmp_path):
    spec = small_spec(name)
    model, unseen = make_estimator(spec), planted_for(spec, 1)
    model.fit(planted_for(spec, 0), np.ones(64), unseen.only([]))
    outputs = model.predict(unseen)
    assert (outputs.argmax(axis=1) == unseen.y).mean() > 0.9
    np.testing.assert_allclose(outputs.sum(axis=1), 1, atol=1e-5)
    model.save(tmp_path)
    loaded = make_estimator(spec)
    loaded.load(tmp_path)
    np.testing.assert_array_equal(loaded.predict(unseen), outputs)


def test_a_network_regresses_in_the_targets_unit_and_repeats_with_its_seed():
    def outputs(seed):
        train = {"epochs": 5, "batch_size": 16, "seed": seed}
        model = make_estimator(spec_of("mesh3d", None, samples=30, size="small", train=train))
        model.fit(planted(0, values=(600, 1200)), np.ones(64), unseen)
        return model.predict(unseen)[:, 0]

    unseen = planted(1, values=(600, 1200))
    first = outputs(0)
    assert np.abs(first - unseen.y).mean() < 150
    np.testing.assert_array_equal(outputs(0), first)
    assert not np.array_equal(outputs(1), first)


def test_the_mesh_puts_each_channel_in_its_cell():
    from anesflow.models.thesis import mesh_matrix, project

    windows = np.arange(1, 21, dtype=np.float32).reshape(1, 20, 1)
    mesh = np.asarray(project(windows, mesh_matrix(list(TEN_TWENTY))))[0, :, :, 0]
    expected = [[0, 4, 0, 13, 0], [1, 5, 9, 14, 18], [2, 6, 10, 15, 19], [3, 7, 11, 16, 20]]
    np.testing.assert_array_equal(mesh, [*expected, [0, 8, 12, 17, 0]])


def test_band_power_of_a_sine_has_its_closed_form():
    sine = 4 * np.sin(2 * np.pi * 10 * np.arange(400) / 100)
    powers = np.exp(log_band_powers(sine[None, None], 100, (0.5, 40)))[0, 0]
    # A power of 4² / 2, spread over the 5 Hz of the alpha band.
    np.testing.assert_allclose(powers, [0, 0, 8 / 5, 0, 0], atol=1e-6)


@pytest.mark.parametrize("classes", [None, "ab", "abc"])
def test_bandpower_predicts_as_a_scikit_learn_pipeline(classes):
    examples = planted(0, 90, values=range(len(classes or "ab")))
    weights = np.random.default_rng(0).uniform(0.5, 2, 90)
    model = make_estimator(spec_of("bandpower", classes, samples=30))
    model.fit(examples, weights, examples)
    features = log_band_powers(examples.batch(np.arange(90)), 100, (0.5, 40)).reshape(90, -1)
    features = features.clip(*np.percentile(features, [0.5, 99.5], axis=0))
    pipeline = make_pipeline(
        StandardScaler(), LogisticRegression(C=1 / 100) if classes else Ridge(100)
    )
    pipeline.fit(features, examples.y, **{f"{pipeline.steps[1][0]}__sample_weight": weights})
    expected = pipeline.predict_proba(features) if classes else pipeline.predict(features)[:, None]
    np.testing.assert_allclose(model.predict(examples), expected, atol=1e-8)


def test_balanced_weights_give_equal_shares_at_every_level():
    # People 0 and 1 are one dataset and person 2 another, both of one agent; person 3 had another.
    cells = [(0, "a", 10), (0, "b", 2), (1, "a", 5), (2, "a", 1), (2, "b", 7), (3, "b", 3)]
    index = pd.DataFrame([(p, s, 0.0) for p, s, n in cells for _ in range(n)])
    index.columns = ["person", "state", "y"]
    strata = Strata(datasets=[0, 0, 1, 2], agents=[0, 0, 2], by_target=False)
    weights = pd.Series(sample_weights(index, strata))
    shares = weights.groupby([index["person"], index["state"]]).sum() / len(index)
    np.testing.assert_allclose(shares, [1 / 16, 1 / 16, 1 / 8, 1 / 8, 1 / 8, 1 / 2])

    index["y"] = (index["state"] == "a").astype(float)
    ratio = sample_weights(index, strata.model_copy(update={"by_target": True})) / weights
    assert ratio.iloc[0] / ratio.iloc[-1] == pytest.approx(12 / 16)


@pytest.mark.parametrize("sizes", [(60, 600), (1, 7, 300), (5, 5)])
def test_balanced_weights_give_each_value_an_equal_share_where_the_thesis_reverses_them(sizes):
    index = pd.DataFrame([(0, y, float(y)) for y, n in enumerate(sizes) for _ in range(n)])
    index.columns = ["person", "state", "y"]
    # A second person has the commonest state alone.
    index = pd.concat([index, index[-sizes[-1] :].assign(person=1)], ignore_index=True)
    strata = Strata(datasets=[0, 0], agents=[0], by_target=True)
    balanced = sample_weights(index, strata.model_copy(update={"equal_targets": True}))
    np.testing.assert_allclose(np.bincount(index["state"], balanced), len(index) / len(sizes))
    printed = np.bincount(index["state"][: sum(sizes)], sample_weights(index[: sum(sizes)], strata))
    np.testing.assert_allclose(
        printed / printed.sum(), 1 / np.array(sizes) / sum(1 / n for n in sizes)
    )


@pytest.mark.parametrize(("loss", "power"), [("mse", 2), ("mae", 1)])
def test_a_penalty_acts_in_the_targets_unit_and_stays_out_of_the_curve(loss, power):
    from keras import layers

    from anesflow.models.network import Network

    def body(windows, task):
        return layers.Dense(2, kernel_regularizer="l2")(layers.Flatten()(windows))

    train = {"epochs": 1, "batch_size": 64, "learning_rate": 1e-30, "loss": loss}
    network = Network(spec_of("mlp", None, samples=30, train=train), body, in_a_job=True)
    examples = planted(0, values=(48, 52))
    [point] = network.fit(examples, np.ones(64), examples)
    errors = np.abs(network.predict(examples)[:, 0] - examples.y) ** power
    assert point.loss == pytest.approx(errors.mean(), rel=1e-5)
    # The target's SD is 2, so its standardised loss is smaller by a power of that.
    squares = (network.model.get_weights()[0] ** 2).sum()
    assert float(sum(network.model.losses)) * 2**power == pytest.approx(0.01 * squares, rel=1e-5)


def test_a_long_kernel_is_the_same_convolution_on_turned_axes(monkeypatch):
    from anesflow.models import thesis

    spec = spec_of("cnn2d", samples=30, width=0.125)
    plain = make_estimator(spec).model
    monkeypatch.setattr(thesis, "_LONGEST_QUICK_KERNEL", 0)
    turned, weights = make_estimator(spec).model, plain.get_weights()
    weights[2] = weights[2].swapaxes(0, 1)
    turned.set_weights(weights)
    windows = planted(0).batch(np.arange(4))
    np.testing.assert_allclose(turned(windows), plain(windows), atol=1e-5)


def quick_network(classes=None, **train):
    train = {"optimizer": "adam", "learning_rate": 0.02, "batch_size": 16} | train
    return make_estimator(spec_of("mlp", classes, samples=30, width=0.01, train=train))


def test_early_stopping_watches_validation_people_and_returns_to_the_best_epoch():
    examples = planted(0, 128)
    people = np.arange(128) // 32
    # Person 2 validates. With their labels reversed, learning only makes things worse for them.
    y = np.where(people == 2, 1 - examples.y, examples.y)
    examples = Examples(examples.index.assign(person=people, y=y), examples.signals, 30)
    model = quick_network("ab", epochs=30, validation=0.25, patience=2, learning_rate=0.001)
    losses = [p.validation_loss for p in model.fit(examples, np.ones(128), planted(1))]
    assert len(losses) == np.argmin(losses) + 3 < 30
    spared = examples.only(people == 2)
    assert log_loss(spared.y, model.predict(spared)[:, 1]) == pytest.approx(min(losses), rel=1e-3)


def test_an_ensemble_averages_members_and_the_absolute_loss_finds_the_median():
    blank = Examples(
        planted(0, 160).index.assign(y=[0, 0, 0, 100] * 40), [np.zeros((4800, 20), "f4")], 30
    )
    model = quick_network(ensemble=2, loss="mae", schedule="cosine", epochs=20, max_windows=128)
    curve = model.fit(blank, np.ones(160), blank)
    assert model.predict(blank)[0, 0] == pytest.approx(0, abs=5)
    assert curve[-1].held_out_loss == pytest.approx(25, abs=3)
    assert int(model.optimizer.iterations) == 20 * 128 / 16
    assert float(model.optimizer.learning_rate) < 1e-5
    unseen = planted(1, 4)
    first, second = model.model.predict_on_batch(unseen.batch(np.arange(4)))
    assert not np.allclose(first, second)
    expected = (first + second) / 2 * np.std(blank.y) + 25
    np.testing.assert_allclose(model.predict(unseen), expected, atol=1e-3)


def test_mixed_precision_computes_in_bfloat16_and_still_learns():
    spec = small_spec("depthnet", precision="mixed_bfloat16")
    model, unseen = make_estimator(spec), planted_for(spec, 1)
    model.fit(planted_for(spec, 0), np.ones(64), unseen.only([]))
    assert [layer.compute_dtype for layer in model.model.layers[-2:]] == ["bfloat16", "float32"]
    assert (model.predict(unseen).argmax(axis=1) == unseen.y).mean() > 0.9
    assert quick_network().model.layers[-2].compute_dtype == "float32"


def test_a_rare_class_keeps_its_column_when_few_windows_are_drawn():
    examples = planted(0)
    examples.index.loc[5, "y"] = 2
    model = make_estimator(spec_of("bandpower", "abc", samples=30, train={"max_windows": 4}))
    model.fit(examples, np.ones(64), examples)
    assert model.predict(examples).shape == (64, 3)


def fitted(name, classes, table, y):
    model = make_estimator(spec_of(name, classes))
    model.learned = model.learn(table, y, np.ones(len(y)))
    return model


@pytest.mark.parametrize("classes", ["ab", "abc"])
@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("lda", LinearDiscriminantAnalysis()),
        ("knn", KNeighborsClassifier(10)),
        ("svm", LinearSVC(loss="hinge", max_iter=10_000, random_state=0)),
        ("entropy_forest", RandomForestClassifier(100, max_leaf_nodes=64, random_state=0)),
    ],
)
def test_stored_arrays_decide_as_scikit_learn_does(name, reference, classes):
    y = np.arange(300) % len(classes)
    table, unseen = (
        np.random.default_rng(0).normal(y[:, None] / 2, 1, (2, 300, 4)).astype(np.float32)
    )
    outputs = fitted(name, classes, table, y).apply(unseen)
    reference.fit(table, y, **{"sample_weight": np.ones(300)} if "forest" in name else {})
    np.testing.assert_array_equal(outputs.argmax(axis=1), reference.predict(unseen))
    if name in ("lda", "entropy_forest"):
        np.testing.assert_allclose(outputs, reference.predict_proba(unseen), atol=1e-5)


def test_stepwise_selection_ends_where_statsmodels_would_add_and_drop_nothing():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(200, 12))
    y = table[:, 3] - table[:, 7] + rng.normal(size=200)
    # The best single column, and useless once the two that it is made of are in.
    table[:, 0] = table[:, 3] - table[:, 7] + 0.8 * rng.normal(size=200)
    chosen = stepwise_columns(table, y)
    assert {3, 7} <= set(chosen)
    assert 0 not in chosen

    def p_values(columns):
        return OLS(y, np.column_stack([np.ones(200), table[:, columns]])).fit().pvalues[1:]

    assert p_values(chosen).max() <= 0.15
    assert min(p_values([*chosen, c])[-1] for c in range(12) if c not in chosen) >= 0.1
