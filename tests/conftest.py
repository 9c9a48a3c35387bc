import os

from hypothesis import settings

from anesflow.environment import library_environment

os.environ |= library_environment(gpus=0) | {"OMP_NUM_THREADS": "1"}

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The longest tests go first, so that neither worker is left with them at the end."""
    items.sort(key=lambda item: item.path.name != "test_reruns.py")
