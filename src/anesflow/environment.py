"""The variables that TensorFlow and Keras read as they are imported."""

import os

# By which `anesflow run` names the study file to the Snakefile.
CONFIG_VARIABLE = "ANESFLOW_CONFIG"

# With these, TensorFlow says why it finds no GPU, and names each library that it cannot load.
GPU_SEARCH_LOG = {"TF_CPP_MIN_LOG_LEVEL": "0", "TF_CPP_VMODULE": "dso_loader=1"}


def library_environment(gpus: int) -> dict[str, str]:
    """Must be in force before TensorFlow is imported."""
    # TensorFlow turns oneDNN on only for some CPUs; an AMD EPYC trained twice as fast with it.
    usual = {"TF_CPP_MIN_LOG_LEVEL": "3", "TF_ENABLE_ONEDNN_OPTS": "1"}
    environment = {name: os.environ.get(name, value) for name, value in usual.items()}
    return (
        environment
        | {"KERAS_BACKEND": "tensorflow"}
        | ({} if gpus else {"CUDA_VISIBLE_DEVICES": ""})
    )
