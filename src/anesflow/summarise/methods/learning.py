"""A sentence for each choice of data, model and training, of what the model really reads."""

from anesflow.catalogue.references import ADAM, PATLATZOGLOU
from anesflow.config.settings import Train
from anesflow.config.values import show
from anesflow.contracts.summary import ConditionSpec
from anesflow.summarise.methods.citing import Citations
from anesflow.summarise.methods.signal import counted, part_in_words
from anesflow.wording import in_words, validation_in_words

SCHEDULES = {
    "constant": "",
    "exponential": ", lowered by a tenth each epoch",
    "cosine": ", with warm-up and cosine decay",
}
LOSSES = {"mse": "the mean squared error", "mae": "the mean absolute error"}
WEIGHTINGS = {
    "none": "",
    "balanced": "training windows were weighted to balance agents, datasets, participants and "
    "states, and then the classes or any target values that everyone shares",
    "thesis": "training windows were weighted by the formula printed in §5.2.4 of Patlatzoglou",
}
AUGMENTATIONS = {
    "none": "",
    "device": "a random third of each training batch was passed through simulated amplifiers, "
    "with random filters, gain, noise, drift and hum",
}


def _train(one: ConditionSpec) -> Train:
    """With the plain default, of which nothing is said, for each setting that is not read."""
    unread = one.model.unread(one.settings.train, bool(one.classes))
    return Train(**one.settings.train.model_dump(exclude=unread))


def _datasets(one: ConditionSpec, cite: Citations) -> str:
    def sizes(names: tuple[str, ...]) -> str:
        parts = []
        for name in names:
            own = [r.participant for r in one.recordings if r.dataset == name]
            people = counted(len(set(own)), "participant")
            parts.append(f"{name} ({people}, {counted(len(own), 'recording')})")
        return f"the dataset{'s' * (len(names) > 1)} {in_words(parts)}"

    tested = f", and for testing only {sizes(one.design.test_on)}" if one.design.test_on else ""
    return f"we analysed {sizes(one.design.datasets)}{tested}"


def _task(one: ConditionSpec, cite: Citations) -> str:
    target = one.design.target
    if one.classes and target == "state":
        return f"the task was to classify each window as {in_words(one.classes, 'or')}"
    task = f"predict {target} from each window"
    if one.classes:
        task = f"classify each window's {target} as {in_words(one.classes, 'or')}"
    states = one.trained_states
    return f"the task was to {task}, with training on the state{'s' * (len(states) > 1)} " + (
        in_words(states)
    )


def _model(one: ConditionSpec, cite: Citations) -> str:
    entry, model = one.model, one.settings.model
    values = {key.replace("_", " "): getattr(model, key) for key in entry.options}
    # In brackets, a list would pass for a citation.
    options = [
        f"{key} {' and '.join(map(show, value)) if isinstance(value, tuple) else show(value)}"
        for key, value in values.items()
        if value is not None
    ]
    details = f" ({', '.join(options)})" * bool(options)
    part = part_in_words(entry.description, one.model_code)
    return f"the model was {part}{cite(*entry.references)}{details}"


def _optimiser(one: ConditionSpec, cite: Citations) -> str:
    if not one.model.is_network:
        return ""
    train = _train(one)
    loss = "the cross-entropy" if one.classes else LOSSES[train.loss]
    loss += " of the standardised target" * (train.standardize_target and not one.classes)
    optimizer = train.optimizer.title() + (cite(ADAM) if train.optimizer == "adam" else "")
    rate = f"learning rate {show(train.rate)}{SCHEDULES[train.schedule]}"
    rate += f"; decoupled weight decay {show(train.weight_decay)}" * bool(train.weight_decay)
    return (
        f"networks were trained on {loss} with {optimizer} ({rate}) in batches of "
        f"{train.batch_size}, for {'up to ' * _stops(one)}{counted(train.epochs, 'epoch')}"
        + ", in mixed bfloat16 precision"
        * (train.precision != "float32")
    )


def _stops(one: ConditionSpec) -> bool:
    """A model of one person has nobody to set aside."""
    train = _train(one)
    return bool(train.validation) and not one.design.cv.is_within and train.people != 1


def _stopping(one: ConditionSpec, cite: Citations) -> str:
    train = _train(one)
    return _stops(one) * (
        f"about {train.validation:.0%} of the training participants (at least one, if there were "
        f"several) were set aside; training stopped after {counted(train.patience, 'epoch')} "
        "without a lower loss on them, and kept the best weights"
    )


def _people(one: ConditionSpec, cite: Citations) -> str:
    if isinstance(people := _train(one).people, str):
        return ""
    return (
        f"each fold was trained on a random draw of at most {people} of its training participants"
    )


def _limit(one: ConditionSpec, cite: Citations) -> str:
    if not (most := _train(one).max_windows):
        return ""
    user = "each epoch" if one.model.is_network else "each fit"
    return f"{user} used a random draw of at most {counted(most, 'window')}"


def _weights(one: ConditionSpec, cite: Citations) -> str:
    weighting = _train(one).weighting
    return WEIGHTINGS[weighting] + (cite(PATLATZOGLOU) if weighting == "thesis" else "")


def _augmentation(one: ConditionSpec, cite: Citations) -> str:
    return AUGMENTATIONS[_train(one).augment]


def _output(one: ConditionSpec, cite: Citations) -> str:
    train = _train(one)
    steps = [f"averaged over {train.ensemble} networks"] * (train.ensemble > 1)
    steps += ["clipped to the range of the training targets"] * train.clip
    return f"predictions were {in_words(steps)}" if steps else ""


def _validation(one: ConditionSpec, cite: Citations) -> str:
    caveat = one.optimistic * (
        "; a random split puts neighbouring windows of one person in both training and test data, "
        "so its scores do not estimate performance on new people or later recordings"
    )
    how = validation_in_words(one)
    if _train(one).people != "all":
        how = how.replace("training on everyone", "training on such a draw from everyone")
    return f"models were evaluated by {how}{caveat}"


def _scored(one: ConditionSpec, cite: Citations) -> str:
    states = one.design.score_states
    return f"only windows of {in_words(states)} were scored" if states else ""


DATA = (_datasets, _task)
TRAINING = (_model, _optimiser, _stopping, _people, _limit, _weights, _augmentation, _output)
VALIDATION = (_validation, _scored)
