"""The models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from anesflow.catalogue import references as cited
from anesflow.catalogue.representations import REPRESENTATIONS
from anesflow.config.parts import Code
from anesflow.config.settings import UNCHANGED, Model, Train
from anesflow.electrodes import TEN_TWENTY
from anesflow.errors import listing

# Settings by their dotted keys.
Recipe = Mapping[str, object]
# Takes the options, the channels and the samples per window; says why they do not fit.
InputCheck = Callable[[Model, Sequence[str], int], str | None]


def _at_least(least: int) -> InputCheck:
    def check(options: Model, channels: Sequence[str], samples: int) -> str | None:
        if samples >= least:
            return None
        return f"needs {least} samples per window but gets {samples}. Lengthen preprocess.window."

    return check


def _long_enough(options: Model, channels: Sequence[str], samples: int) -> str | None:
    least = sum(options.time_kernels) - 2 + options.time_pool
    return _at_least(least)(options, channels, samples)


def _fills_mesh(options: Model, channels: Sequence[str], samples: int) -> str | None:
    if set(channels) != set(TEN_TWENTY):
        return (
            f"needs exactly the twenty 10-20 channels but gets {listing(channels, 4)}. "
            "Set preprocess.channels to 10-20, or use the model bandpower, which takes any."
        )
    return _long_enough(options, channels, samples)


def _makes_images(options: Model, channels: Sequence[str], samples: int) -> str | None:
    if len(channels) < 4:
        return (
            f"needs 4 channels but gets {len(channels)}. Select more, or use the model bandpower."
        )
    if options.image_pool != "none" and options.resolution < 4:
        return "cannot pool so small an image. Raise model.resolution to 4."
    return _long_enough(options, channels, samples)


def _enough_rows(options: Model, channels: Sequence[str], samples: int) -> str | None:
    first, second = options.channel_kernels
    least = first + (second + options.channel_pool - 2) * options.channel_stride
    if len(channels) < least:
        return (
            f"needs {least} channels but gets {len(channels)}. Select more, lower "
            "model.channel_kernels and model.channel_pool, or use the model bandpower."
        )
    return _long_enough(options, channels, samples)


@dataclass(frozen=True)
class ModelEntry:
    description: str
    # `module:name` under anesflow.models: an estimator class, or a function that builds a network.
    source: str
    is_network: bool = True
    # The keys under `model:` that it reads. Others do not enter its folds' keys.
    options: tuple[str, ...] = ()
    # Its own settings, above the built-in ones and below the study's.
    recipe: Recipe = field(default_factory=dict)
    misfit: InputCheck = field(default=_at_least(8))
    needs_positions: bool = False
    representations: tuple[str, ...] = (UNCHANGED, "psd")
    # Whether it also takes a user's representation, and others that are plain features.
    is_general: bool = True
    only_classifies: bool = False
    # It judges each channel by itself, so it takes any forehead channels, however many.
    per_channel: bool = False
    # In use, its index of depth gives way to the published rule for suppression.
    suppression_rule: bool = False
    # Raise it when the numbers of this model's folds change, and say why for `anesflow plan`.
    version: int = 1
    corrected: str = ""
    # Raise it only if stored weights would predict otherwise, and keep the old code for them.
    architecture: int = 1
    references: tuple[cited.Reference, ...] = ()

    def options_read(self, model: Model) -> Model:
        """With the name, and only the keys that this model reads."""
        return Model(**model.model_dump(include={"name", *self.options}, exclude_none=True))

    def unread(self, train: Train, classifies: bool) -> set[str]:
        if not self.is_network:
            return set(Train.model_fields) - {"seed", "weighting", "max_windows", "people"}
        of_regression = {"loss", "standardize_target", "clip"} if classifies else set()
        return of_regression | (set() if train.validation else {"patience"})

    def training_read(self, train: Train, classifies: bool) -> Train:
        """With this model's usual value in place of each that it does not read."""
        usual = {
            key: self.recipe.get(f"train.{key}", Train.model_fields[key].default)
            for key in self.unread(train, classifies)
        }
        return train.model_copy(update=usual)


_WIDTH = ("size", "width")
_CONVOLUTION = (*_WIDTH, "time_kernels", "time_pool")
_ADAM = {"train.optimizer": "adam", "train.batch_size": 64, "train.epochs": 20}


def _recipe(preprocess: Mapping[str, object], **train: object) -> dict[str, object]:
    sections = {"preprocess": preprocess, "train": train}
    return {f"{name}.{k}": v for name, keys in sections.items() for k, v in keys.items()}


# A forehead montage has no reference to change to, and its amplitude is informative.
_FOREHEAD = {"channels": "forehead", "reference": "none", "scaling": "none", "cleaning": "none"}
_HUANG = _recipe(
    _FOREHEAD | {"band": (0.5, 30), "window": 120, "stride": 30, "representation": "cwt"},
    optimizer="adam",
    learning_rate=1e-4,
    batch_size=128,
    epochs=150,
)
_AFSHAR = _recipe(
    _FOREHEAD | {"band": (0.5, 47), "sfreq": 128, "window": 10, "max_amplitude": 200},
    optimizer="adam",
    learning_rate=5e-4,
    schedule="exponential",
    batch_size=64,
    epochs=28,
    validation=0.15,
)
_ENTROPY = _AFSHAR | {"preprocess.representation": "entropy"}
_RATHEE = _recipe(
    {
        "channels": "hd",
        "band": (8, 12),
        "filter": "butterworth",
        "window": 4,
        "cleaning": "none",
        "reference": "csd",
        "ica": True,
        "pick": ("Fp1", "Fp2", "F3", "F4", "P3", "P4", "O1", "O2"),
        "representation": "pgc",
        "scaling": "standard",
    }
)
_DEPTHNET = _recipe(
    _FOREHEAD
    | {"band": (0.1, 47), "filter": "causal", "sfreq": 128, "window": 60, "stride": 5}
    | {"representation": "multiscale"},
    optimizer="adam",
    learning_rate=6e-3,
    weight_decay=0.5,
    schedule="cosine",
    loss="mae",
    batch_size=64,
    epochs=6,
    ensemble=5,
    weighting="balanced",
    clip=True,
)


def _afshar(description: str, source: str) -> ModelEntry:
    return ModelEntry(
        f"{description}, after Afshar et al. 2021",
        f"afshar:{source}",
        options=_WIDTH,
        recipe=_AFSHAR,
        misfit=_at_least(64),
        version=2,
        corrected="the L2 penalty is now in the target's unit, and out of the learning curve",
        references=(cited.AFSHAR,),
    )


def _rathee(description: str, source: str) -> ModelEntry:
    return ModelEntry(
        description,
        f"classifiers:{source}",
        is_network=False,
        recipe=_RATHEE,
        representations=("pgc", "psd", "entropy"),
        only_classifies=True,
        references=(cited.RATHEE,),
    )


MODELS = {
    "mesh3d": ModelEntry(
        "a 3D convolutional network on a 5 × 5 mesh of the 10-20 channels",
        "thesis:mesh3d",
        options=_CONVOLUTION,
        misfit=_fills_mesh,
        references=(cited.PATLATZOGLOU,),
    ),
    "cnn2d": ModelEntry(
        "a 2D convolutional network on channels × time",
        "thesis:cnn2d",
        options=(*_CONVOLUTION, "channel_kernels", "channel_stride", "channel_pool"),
        misfit=_enough_rows,
        references=(cited.PATLATZOGLOU,),
    ),
    "topomap3d": ModelEntry(
        "a 3D convolutional network on interpolated images of the scalp",
        "thesis:topomap3d",
        options=(*_CONVOLUTION, "resolution", "image_pool"),
        misfit=_makes_images,
        needs_positions=True,
        references=(cited.PATLATZOGLOU,),
    ),
    "mlp": ModelEntry(
        "a perceptron with two hidden layers",
        "thesis:mlp",
        options=(*_WIDTH, "hidden"),
        references=(cited.PATLATZOGLOU,),
    ),
    "eegnet": ModelEntry(
        "EEGNet-8,2 of Lawhern et al. 2018",
        "standards:eegnet",
        recipe=_ADAM,
        misfit=_at_least(32),
        references=(cited.LAWHERN,),
    ),
    "shallow": ModelEntry(
        "the shallow network of Schirrmeister et al. 2017",
        "standards:shallow",
        recipe=_ADAM,
        misfit=_at_least(16),
        references=(cited.SCHIRRMEISTER,),
    ),
    "deep4": ModelEntry(
        "the deep network of Schirrmeister et al. 2017",
        "standards:deep4",
        recipe=_ADAM,
        misfit=_at_least(76),
        references=(cited.SCHIRRMEISTER,),
    ),
    "bandpower": ModelEntry(
        "log band powers with a linear model",
        "bandpower:BandPower",
        is_network=False,
        representations=(UNCHANGED,),
        is_general=False,
    ),
    "depthnet": ModelEntry(
        "small networks on the past minute's spectrogram",
        "depthnet:depthnet",
        options=_WIDTH,
        recipe=_DEPTHNET,
        representations=("multiscale",),
        is_general=False,
    ),
    "depthnet2": ModelEntry(
        "small networks on the past minute's spectrum, trained through many amplifiers",
        "depthnet2:depthnet2",
        options=_WIDTH,
        recipe=_DEPTHNET
        | _recipe(
            {"representation": "steps"}, augment="device", epochs=12, weight_decay=0.3, ensemble=3
        ),
        representations=("steps",),
        is_general=False,
        per_channel=True,
        suppression_rule=True,
    ),
    "alexnet": ModelEntry(
        "AlexNet on time-frequency images, after Huang et al. 2019",
        "alexnet:alexnet",
        options=_WIDTH,
        recipe=_HUANG,
        representations=("cwt", "stft"),
        is_general=False,
        references=(
            cited.KRIZHEVSKY,
            cited.HUANG,
        ),
    ),
    "inception_attention": _afshar("inception blocks, Bi-LSTM and attention", "with_attention"),
    "inception_lstm": _afshar("inception blocks and a Bi-LSTM", "with_lstm"),
    "inception": _afshar("inception blocks alone", "inception"),
    "resnet18": _afshar("a 1D ResNet-18", "resnet18"),
    "resnet34": _afshar("a 1D ResNet-34", "resnet34"),
    "entropy_forest": ModelEntry(
        "sample entropy with a random forest",
        "forest:EntropyForest",
        is_network=False,
        recipe=_ENTROPY,
        is_general=False,
        representations=("entropy",),
    ),
    "entropy_mlp": ModelEntry(
        "sample and permutation entropy with a small network",
        "afshar:small_network",
        recipe=_ENTROPY | {"train.learning_rate": 3e-3},
        representations=("entropy",),
    ),
    "indices": ModelEntry(
        "the standard measures of anaesthetic depth with a linear model",
        "indices:LinearOnIndices",
        is_network=False,
        recipe=_recipe(
            _FOREHEAD
            | {"band": (0.5, 47), "sfreq": 128, "window": 30, "stride": 5}
            | {"representation": "indices"}
        ),
        representations=("indices",),
        is_general=False,
    ),
    "knn": _rathee("the ten nearest neighbours", "Neighbours"),
    "svm": _rathee("a linear support vector machine", "SupportVectors"),
    "elm": _rathee("an extreme learning machine", "ExtremeLearning"),
    "lda": _rathee("linear discriminant analysis", "Discriminant"),
    "blda": _rathee("Bayesian linear discriminant analysis", "BayesianDiscriminant"),
    "swlda": _rathee("stepwise linear discriminant analysis", "StepwiseDiscriminant"),
}


def model_entry(name: str, code: Code | None) -> ModelEntry:
    if code is None:
        return MODELS[name]
    is_network = code.kind == "network"
    return ModelEntry(
        f"the {code.kind} {code.source}",
        "own_network:features" if is_network else "own:OwnEstimator",
        is_network,
        misfit=_at_least(1),
        representations=tuple(
            n for n, one in REPRESENTATIONS.items() if is_network or not one.is_image
        ),
    )
