"""GPUs and their times, with stand-ins: nothing here runs on a GPU."""

import json
import os
import re
import subprocess
import uuid
from types import SimpleNamespace

import pytest
from support import call, fold_jobs, plan_of
from test_crashes import make_study

from anesflow.contracts.fold import FoldRecord, Point
from anesflow.files.atomic import write_text
from anesflow.plan.wall_times import wall_times
from anesflow.runtime import gpus


def test_jobs_take_different_gpus_under_whichever_name(monkeypatch):
    uuids = {number: f"GPU-{uuid.uuid4()}" for number in "01"}
    monkeypatch.setattr(gpus, "_uuids", lambda: uuids)
    monkeypatch.setattr(gpus, "local_gpus", lambda: ["0", "1"])
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0,1")
    with gpus.claim_local_gpu():
        assert os.environ["CUDA_VISIBLE_DEVICES"] == "0"
        monkeypatch.setattr(gpus, "local_gpus", lambda: list(uuids.values()))
        second = gpus.claim_local_gpu()
        assert os.environ["CUDA_VISIBLE_DEVICES"] == uuids["1"]
        monkeypatch.setattr(gpus, "time", SimpleNamespace(sleep=lambda seconds: second.close()))
        with gpus.claim_local_gpu():
            assert second.fileno() == -1
            assert os.environ["CUDA_VISIBLE_DEVICES"] == uuids["1"]


def test_a_local_run_queues_for_a_gpu_only_if_it_can_and_may_use_one(tmp_path):
    folder = make_study(tmp_path / "study", model={"name": "cnn2d"}).parent
    plain = os.environ | {"CUDA_VISIBLE_DEVICES": "0"}
    (tmp_path / "site/nvidia/cudnn").mkdir(parents=True)
    paths = filter(None, [str(tmp_path / "site"), os.environ.get("PYTHONPATH")])
    with_cuda = plain | {"PYTHONPATH": os.pathsep.join(paths)}

    def shares(environment, *options):
        output = call("anesflow", "run", "-n", "-p", *options, cwd=folder, env=environment)
        return set(re.findall(r"(?:--gpus |local_gpus=)(\d)", output))

    assert shares(with_cuda) == {"1"}
    assert shares(with_cuda, "--set-resources", "train:gpu=0") == {"0"}
    assert shares(plain) == {str(int(gpus.has_cuda_libraries()))}


@pytest.mark.xdist_group("tensorflow")
def test_tensorflows_own_reason_is_given(monkeypatch):
    from anesflow.models import device

    said = (
        "I0000 00:00:1.2 7 port.cc:153] oneDNN custom operations are on.\n"
        "I0000 00:00:1.3 7 dso_loader.cc:68] Successfully opened dynamic library libcuda.so.1\n"
        "I0000 00:00:1.4 7 dso_loader.cc:79] Could not load dynamic library 'libcudnn.so.9'\n"
    )
    monkeypatch.setattr(device.tf.test, "is_built_with_gpu_support", lambda: True)
    assert "CUDA_VISIBLE_DEVICES" in device.why_no_gpu()
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES")
    for count, reason in [("0", "Could not load dynamic library 'libcudnn.so.9'"), ("1", "")]:
        done = subprocess.CompletedProcess([], 0, count, said)
        monkeypatch.setattr(subprocess, "run", lambda *_, done=done, **__: done)
        assert device.why_no_gpu() == reason


def test_a_folds_time_is_for_its_device_and_learned_from_finished_folds(tmp_path):
    config = make_study(tmp_path / "study", model={"name": "cnn2d"}, train={"epochs": 5000})
    plan = plan_of(config)
    done, job, _ = fold_jobs(plan)
    on_cpu, on_gpu = (wall_times(plan, asked)[job.key] for asked in (False, True))
    assert on_cpu == job.needs.runtime and 15 < on_gpu < 15 + (on_cpu - 15) / 10
    # It took an hour for a tenth of its epochs.
    record = FoldRecord(
        **dict(done.spec.bare),
        **dict.fromkeys(["trained_on", "validated_on", "held_out", "reliance"], ()),
        **{"windows": 1, "parameters": 1, "versions": {}, "device": "GPU (stand-in)"},
        work=done.spec.work,
        curve=[Point(epoch=1, loss=0, held_out_loss=0)] * 500,
        training_seconds=3500,
        seconds=3600,
    )
    for path in plan.store.files("train", done.key):
        write_text(path, json.dumps(record.stored()))
    again = plan_of(config)
    assert [own.key for own in fold_jobs(again)] == [own.key for own in fold_jobs(plan)]
    assert wall_times(again, True)[job.key] == 15 + 2 * 600
    assert wall_times(again, False)[job.key] == on_cpu
    assert done.key not in wall_times(again, True)


def test_a_time_in_the_study_file_is_kept(tmp_path):
    plan = plan_of(
        make_study(tmp_path / "study", model={"name": "cnn2d"}, resources={"runtime": 7})
    )
    assert wall_times(plan, True) == {}
    assert {job.needs.runtime for job in fold_jobs(plan)} == {7}
