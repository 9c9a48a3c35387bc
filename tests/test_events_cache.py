"""What planning remembers of events tables is never stale, and changes no key or warning."""

import hashlib
import json
import os
import random

import pytest
from support import eeg, plan_of, write_recording, write_study

from anesflow.bids import events_cache, layout
from anesflow.bids.target_checks import count_series, missing_value_codes
from anesflow.errors import UserError
from anesflow.files import table
from anesflow.plan.events import as_json

EVENTS = {
    "onset": [0, 2, 4, 6, 8, 5000],
    "duration": 2,
    "trial_type": ["loc", "BAD_move", "boundary", "n/a", "n/a", "n/a"],
    "bis": [40, 41.5, 255, 60, 70, 80],
    "raw": [1, 2, 3, -3276.8, 5, 6],
}


def study(folder, ends=(0, 100)):
    targets = {"bis": {"events": "bis", "range": list(ends)}, "raw": {"events": "raw"}}
    states = {"under": {"between": ["loc", "recording_end"]}}
    dataset = {"root": "bids", "targets": targets, "states": states}
    own = {"target": "bis", "preprocess": {"channels": "all", "reference": "none"}}
    return write_study(folder, {"d": dataset}, {"main": own})


@pytest.fixture
def config(tmp_path):
    for person in (1, 2):
        data = eeg(person, 10, 200, 1)
        write_recording(tmp_path / "bids", f"sub-{person}_task-x", data, ["Fz"], 200, EVENTS)
    return study(tmp_path)


def gist(plan):
    return [job.order for job in plan.work.jobs.values()], plan.warnings


def stored_rows(plan):
    plan.work.store_series(plan.store)
    return [json.loads(plan.store.series_file(key).read_text()) for key in plan.work.series]


def edit(config):
    path = config.parent / "bids/sub-1/eeg/sub-1_task-x_events.tsv"
    before = path.stat()
    path.write_text(path.read_text().replace("41.5", "42.5"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns - 10**9))


def test_only_what_is_new_damaged_or_from_other_code_is_parsed(config, monkeypatch):
    read = []
    monkeypatch.setattr(layout, "read_table", lambda *a: read.append(a) or table.read_table(*a))
    first = plan_of(config)
    for said in ["2 of 12 values of 'bis'", "'raw' holds -3276.8", "lie far outside"]:
        assert said in "\n".join(first.warnings)

    def is_parsed_again():
        read.clear()
        assert gist(plan_of(config)) == gist(first)
        return bool(read)

    assert not is_parsed_again()
    cache = first.store.internal / "events.cache"
    whole = cache.read_bytes()
    for damaged in [whole.replace(b"255.0", b"254.0"), whole[:-9], b"\xff\n", b""]:
        cache.write_bytes(damaged)
        assert is_parsed_again()
    monkeypatch.setattr(events_cache, "source_digest", lambda: "another release")
    assert is_parsed_again()
    assert not is_parsed_again()


def test_edits_reach_the_next_plan_and_never_one_that_is_made(config):
    rows = [[0.0, 2.0, 40.0], [2.0, 4.0, 41.5], [6.0, 8.0, 60.0], [8.0, 10.0, 70.0]]
    rows.append([5000.0, 5002.0, 80.0])
    plan_of(config)
    planned = plan_of(config)
    assert list(planned.work.series) == [hashlib.sha256(str(rows).encode()).hexdigest()[:20]]
    edit(config)
    with pytest.raises(UserError, match="changed while the study was being planned"):
        stored_rows(planned)
    assert [own[1][2] for own in stored_rows(plan_of(config))] == [42.5, 41.5]
    assert stored_rows(planned) == [rows]
    assert [len(own) for own in stored_rows(plan_of(study(config.parent, (0, 65))))] == [3, 3]


def test_a_series_is_spelled_as_json_spells_it():
    rows = [(0.0, -0.0, 1e-5), (-0.0, 0.1 + 0.2, 1e22), (1.0, 0.0, -3276.8)]
    assert [as_json(rows), as_json(rows), as_json([])] == [json.dumps(rows)] * 2 + ["[]"]


def test_the_outermost_values_tell_the_same_codes_as_all():
    rng = random.Random(0)
    for _ in range(300):
        top, steps = rng.choice([4, 100, 300]), rng.choice([1, 10])
        codes = rng.sample([-1, -9, -99, 99, 127, 255, 999, -3276.8], rng.randrange(4))
        cases = [
            [rng.randrange(top * steps) / steps for _ in range(80)] + codes[case:]
            for case in range(3)
        ]
        told = [count_series([(0, 1, value) for value in case], None).telling for case in cases]
        expected = missing_value_codes({value for case in cases for value in case})
        assert missing_value_codes({value for own in told for value, _ in own}) == expected


def test_the_quick_way_reads_a_table_as_the_tolerant_one_does(tmp_path, monkeypatch):
    rng, path = random.Random(0), tmp_path / "events.tsv"
    cells = ["1", "-0", "2.5", "1.250", "0.125", "1,250", "1.250,5", " 3 ", "", "N/A", "1e3", "x"]

    def outcome(numbers):
        try:
            read = table.read_table(path, ["onset"])
            return read.header, read.rows, list(read.lines), repr(numbers(read))
        except UserError as error:
            return str(error)

    for _ in range(500):
        some = rng.sample(cells, 3)
        rows = ["\t".join(rng.choices(some, k=rng.choice([2] * 12 + [1, 3]))) for _ in range(4)]
        path.write_text("\n".join(["onset\t y", *rows]) + "\n" * rng.randrange(3))
        quick = outcome(lambda read: read.numbers("y"))
        with monkeypatch.context() as patch:
            patch.setattr(table, "_tidy_table", lambda *_: None)
            assert quick == outcome(lambda r: [r.number("y", i) for i in range(len(r.lines))])
