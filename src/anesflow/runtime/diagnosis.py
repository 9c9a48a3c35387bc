"""The remedy for what Slurm, Snakemake or a job has said."""

import re

# Set, it has a job that lacks its GPU ask why, which takes another start of TensorFlow.
ASK_VARIABLE = "ANESFLOW_ASK_WHY_NO_GPU"
GPU_REASON = "TensorFlow's reason: "
_PROFILE = "in slurm/config.yaml"
_REMEDIES = {
    r"invalid partition|no partition specified": (
        f"Set `slurm_partition` {_PROFILE} to one that `sinfo` lists."
    ),
    r"invalid (account|qos)|account.* (be invalid|not valid)|not permitted to use this partition": (
        f"Set `slurm_account`, `slurm_partition` and any `qos` {_PROFILE} to ones that you may "
        "use. `sacctmgr show assoc user=$USER` lists them."
    ),
    r"\bgres\b|node configuration is not available|memory specification can not": (
        f"No node of that partition has what the job asks for. Under `train` {_PROFILE}, name a "
        "`slurm_partition` with GPUs, or set `gpu: 0`. For other jobs, name a larger one."
    ),
    r"time limit|\bTIMEOUT\b|violates accounting/QOS": (
        f"The job exceeds a limit of its partition, account or QOS. Choose another {_PROFILE}."
    ),
    r"OUT_OF_MEMORY|lack of memory": "Give it more memory, with --set-resources RULE:mem_mb=N.",
    r"unable to contact slurm|\b(sbatch|sinfo|scontrol)\b.*(not found|no such file)"
    r"|no such file.*\b(sbatch|sinfo|scontrol)\b": (
        "Slurm does not answer here. Start from a login node, where `sinfo` works."
    ),
    r"ModuleNotFoundError|ImportError|python\S*: (command )?not found": (
        "The job's Python lacks a library, or has an old one. Install anesflow where the nodes "
        "see it, and load the same modules for them."
    ),
    r"conda info|CreateCondaEnvironment|'conda' command": (
        "Put conda on the PATH, and create the environments where its channels can be reached: "
        "--sdm conda --conda-create-envs-only"
    ),
    r"apptainer or singularity command": "Put apptainer on the PATH, or load its module.",
    r"no such file|missing files after": (
        "Work in a folder that the nodes share, and bind it into any container. If that file "
        f"system is slow, raise `latency-wait` {_PROFILE}."
    ),
}


def diagnose(said: str) -> tuple[str, str] | None:
    """The line that gives the cause, and the remedy."""
    for pattern, remedy in _REMEDIES.items():
        for line in said.splitlines():
            if re.search(pattern, line, re.IGNORECASE):
                quoted = re.search(r"(sbatch: error: .*?)('\.|$)", line)
                return (quoted[1] if quoted else line.strip()), remedy
    return None
