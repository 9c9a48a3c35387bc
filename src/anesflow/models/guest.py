"""Building a network inside someone else's program, whose settings must stay as they are."""

import os
import random
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from anesflow.environment import library_environment


@contextmanager
def _hushed() -> Iterator[None]:
    """TensorFlow's start-up lines ignore its log level. They are shown only if it fails."""
    sys.stderr.flush()
    with tempfile.TemporaryFile() as said, os.fdopen(os.dup(2), "wb") as stderr:
        os.dup2(said.fileno(), 2)
        try:
            yield
        except (ImportError, RuntimeError):
            said.seek(0)
            stderr.write(said.read())
            raise
        finally:
            sys.stderr.flush()
            os.dup2(stderr.fileno(), 2)


@contextmanager
def as_a_guest() -> Iterator[None]:
    with ExitStack() as stack:
        stack.enter_context(_hushed())
        for name, value in library_environment(gpus=1).items():
            if name not in os.environ:
                os.environ[name] = value
                stack.callback(os.environ.pop, name)
        # Each layer draws the seed of its initial weights from these.
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        is_first = "tensorflow" not in sys.modules
        from keras import config

        from anesflow.models.device import share_gpu_memory

        if is_first:
            share_gpu_memory()
        for read, write, ours in [
            (config.dtype_policy, config.set_dtype_policy, "float32"),
            (config.floatx, config.set_floatx, "float32"),
            (config.image_data_format, config.set_image_data_format, "channels_last"),
        ]:
            stack.callback(write, read())
            write(ours)
        yield
