"""Which of a fold's training people `train.people` takes."""

from collections.abc import Sequence

from anesflow.plan.people import Person
from anesflow.store import digest


def draw(people: list[Person], count: int, seed: int, states: Sequence[str]) -> list[Person]:
    """The first of an order that does not depend on `count`, so smaller sets lie in larger ones.

    Each fold has an order of its own. Datasets keep their shares, and someone in each of `states`
    comes first. Those drawn are given in their old order, so that all of them are the usual fold.
    """
    lots = digest([seed, [person.participant for person in people]])
    places: dict[Person, tuple[float, str]] = {}
    for number, dataset in enumerate(dict.fromkeys(person.dataset for person in people)):
        own = {digest([lots, number, p.participant]): p for p in people if p.dataset == dataset}
        places |= {own[lot]: ((i + 0.5) / len(own), lot) for i, lot in enumerate(sorted(own))}
    order = sorted(people, key=places.__getitem__)
    first: list[Person] = []
    for state in sorted(states):
        if not any(person.trained.windows[state] for person in first):
            first += [person for person in order if person.trained.windows[state]][:1]
    drawn = set(list(dict.fromkeys([*first, *order]))[:count])
    return [person for person in people if person in drawn]
