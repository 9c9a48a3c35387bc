"""BIS and SedLine exports, written byte by byte with planted values."""

import json
import re
import shutil
import struct
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
import yaml
from support import eeg, predictions

from anesflow.bids import marks
from anesflow.bids.inspection import inspect
from anesflow.bids.signal import all_microvolts, open_signal, stated_by
from anesflow.commands.discover import draft_study
from anesflow.commands.importing import import_dataset
from anesflow.errors import UserError

START, STEM = datetime(2019, 12, 31, 23, 59, 50), "L12312359"
NAMES = ["SR12", "SEF08", "MEDFRQ08", "BISBIT00", "DB13U01", "TOTPOW08", "EMGLOW01", "SQI10"]
BLOCKS = ["Ch 1", "Ch 2", "Ch12"]
LABELS = ["EEG L1(Fp1)", "EEG R1(Fp2)", "EEG L2(F7)", "EEG R2(F8)"]


def clock(second):
    return f"{START + timedelta(seconds=second):%m/%d/%Y %H:%M:%S}"


def spa(rows, blocks=BLOCKS, names=NAMES):
    """`rows` are (second, BIS). Each block adds its number to the BIS, and has it as its SQI."""

    def cells(block, bis):
        index = bis if isinstance(bis, str) else f"{bis + block:.1f}"
        planted = dict(zip(NAMES, [1.5, 14.2, 6.1, "1e04", index, 61, 28, block], strict=True))
        return [planted[name] for name in names]

    lines = [
        ["S_HDR3", "SYS 3.22", *(c for block in blocks for c in [block] + [""] * len(names[1:]))],
        ["Time", "SpSmooth", *names * len(blocks)],
        *(
            [clock(second), 1, *(c for n in range(len(blocks)) for c in cells(n + 1, bis))]
            for second, bis in rows
        ),
    ]
    return "".join("".join(f"{cell:<8}|" for cell in line) + "\r\n" for line in lines).encode()


def bis_case(folder, channels=2, seed=0, seconds=20, lost=slice(0), stem=STEM):
    """Returns the µV that it holds."""
    folder.mkdir(parents=True, exist_ok=True)
    gains, offsets = 0.05 + np.arange(channels) / 100, -3234.0 + 100 * np.arange(channels)
    counts = (eeg(seed, seconds, 128, channels).T / gains + offsets).round()
    microvolts = ((counts - offsets) * gains).T
    counts[lost], microvolts[:, lost] = 0, 0
    header = bytearray(2048)
    struct.pack_into("<h", header, 186, 128)
    struct.pack_into(f"<{channels}f", header, 702, *gains)
    struct.pack_into(f"<{channels}f", header, 766, *offsets)
    contents = {
        f"r{channels}a": counts.astype("<i2").tobytes() + b"\x01\x02\x03",
        "h_a": header,
        "t_a": f"{clock(0)}\r\n".encode(),
        "o_a": f"Time\tOffset\tSize\r\n{clock(0)}\t0\t{2 * counts.size}\r\n".encode(),
        "spa": spa((second, 30 + second) for second in range(seconds)),
        "m_a": f"{clock(0)} > Serial: VT98765\r\n".encode(),
        "f_a": b"",
    }
    for ending, content in contents.items():
        (folder / f"{stem}.{ending}").write_bytes(content)
    return microvolts


def opened(path):
    with open_signal(path) as raw:
        return all_microvolts(raw, raw.ch_names), inspect(path), stated_by(raw)


def imported_values(folder):
    import_dataset("bis", folder, folder.with_name("bids"))
    [events] = folder.with_name("bids").rglob("*_events.tsv")
    return pd.read_csv(events, sep="\t").set_index("onset")


def assert_anonymous(root):
    for path in (path for path in root.rglob("*.*") if path.suffix != ".eeg"):
        text = f"{path.relative_to(root)} {path.read_text()}"
        assert not re.search(r"(?<![\d.])(2019|2020)|12312359|191231|200101|VT98765|Meier", text)


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("name", ["", "DH", f"DH/{STEM}.SPA", f"DH/{STEM}.F_A", "DH/{}.R{}A"])
def test_bis_counts_become_microvolts_and_lost_packets_gaps(tmp_path, channels, name):
    planted = bis_case(tmp_path / "DH", channels, lost=slice(640, 656))
    for path in list((tmp_path / "DH").iterdir()):
        path.rename(path.with_name(path.name.upper()))
    data, header, _ = opened(tmp_path / name.format(STEM, channels))
    np.testing.assert_allclose(data, planted, atol=1e-4)
    assert header.channels == [f"Frontal{n + 1}" for n in range(channels)]
    assert (header.sfreq, header.warnings) == (128, [])
    assert marks.gaps(header.marks, 128) == [[640, 656]]


@pytest.mark.parametrize("content", [None, b"", bytes(2048), b"\xff" * 2048])
def test_bis_without_a_header_has_no_lost_packets_in_its_mean(tmp_path, content):
    planted = bis_case(tmp_path, lost=slice(0, 1280))[0, 1280:]
    path = tmp_path / f"{STEM}.h_a"
    path.unlink() if content is None else path.write_bytes(content)
    data, header, _ = opened(tmp_path)
    np.testing.assert_allclose(data[0, 1280:], (planted - planted.mean()) * 1.02263, atol=0.01)
    assert ".h_a" in header.warnings[0]


def test_a_pause_between_bis_segments_keeps_the_eeg_on_the_clock(tmp_path):
    planted = bis_case(tmp_path)
    rows = [(0, 0), (6, 2560), (40, 5120), (10, 7680)]
    (tmp_path / f"{STEM}.o_a").write_text("".join(f"{clock(s)}\t{b}\t2560\n" for s, b in rows))
    data, header, _ = opened(tmp_path)
    assert marks.gaps(header.marks, 128) == [[10 * 128, 40 * 128]]
    assert marks.marked_seams(header.marks, [], 128) == {45 * 128}
    np.testing.assert_allclose(data[:, 40 * 128 :], planted[:, 10 * 128 :], atol=1e-4)


@pytest.mark.parametrize(
    ("blocks", "names", "expected"),
    [
        (BLOCKS, NAMES, {"bis": 43, "sqi": 3, "sr": 1.5, "sef": 14.2, "median_frequency": 6.1}),
        (BLOCKS[::-1], NAMES[::-1], {"bis": 41, "total_power": 61, "emg": 28}),
        (["Ch1", "Ch2"], NAMES[3:], {"bis": 41, "median_frequency": np.nan}),
        (["Ch 1", "Ch 2", "Ch 3", "Ch 4"], NAMES, {"bis": 41, "bis_right": 43, "sqi_right": 3}),
    ],
)
def test_the_monitors_values_are_found_by_block_and_name(tmp_path, blocks, names, expected):
    bis_case(case := tmp_path / "case")
    (case / f"{STEM}.spa").write_bytes(spa([(3, 40)], blocks, names))
    np.testing.assert_equal(dict(imported_values(case).loc[3, list(expected)]), expected)


def test_missing_repeated_skipped_and_damaged_rows(tmp_path, capsys):
    bis_case(case := tmp_path / "case")
    codes = ["", "-327.7", "-3276.8", "-327", "-3276", "-32767", "-32768"]
    rows = [(-1, 9), *enumerate(codes), (8, 10), (8, 20), (12, "0.0"), (13, "4?"), (25, 9)]
    again = spa([(14, 50), (15, 50), (16, 50)], names=NAMES[::-1])
    (case / f"{STEM}.spa").write_bytes(spa(rows) + again[:-40] + b"\xff\0\0")
    expected = dict.fromkeys(range(7), np.nan) | {8: 23, 12: 0, 14: 53, 15: 53}
    np.testing.assert_equal(dict(imported_values(case)["bis"]), expected)
    assert "2 of its rows are damaged" in capsys.readouterr().err


def test_a_clock_that_is_set_back_overwrites_nothing(tmp_path, capsys):
    bis_case(case := tmp_path / "case", seconds=100)
    (case / f"{STEM}.spa").write_bytes(spa([(1, 10), (90, 20), (1, 30), (91, 40)]))
    assert dict(imported_values(case)["bis"]) == {1: 13, 90: 23}
    assert "set back" in capsys.readouterr().err


def test_without_a_start_the_first_row_is_the_start(tmp_path, capsys):
    bis_case(case := tmp_path / "case")
    (case / f"{STEM}.t_a").unlink()
    (case / f"{STEM}.spa").write_bytes(spa([(5, 10), (7, 20)]))
    assert dict(imported_values(case)["bis"]) == {0: 13, 2: 23}
    assert "may be shifted" in capsys.readouterr().err


def test_many_bis_cases_become_a_study_that_runs(tmp_path, capsys):
    source, root = tmp_path / "Meier 2019", tmp_path / "bids"
    planted = [bis_case(source / f"p{n}", seed=n, lost=slice(0, 16)) for n in range(6)]
    (source / f"p1/{STEM}.r2a").unlink()
    (source / f"p2/{STEM}.spa").unlink()
    shutil.copytree(source / "p0", source / "p6")
    with pytest.raises(UserError, match="holds 7 cases"):
        inspect(source)
    import_dataset("bis", source, root)
    said = capsys.readouterr()
    assert said.out.endswith(f"Left out 2 of 7, for the causes above: p1/{STEM}, p6/{STEM}.\n")
    assert all(cause in said.err for cause in ("has no EEG", "no .spa", "same EEG"))
    assert_anonymous(root)
    np.testing.assert_allclose(opened(next(root.rglob("sub-004*.vhdr")))[0], planted[3], atol=1e-3)
    (config := tmp_path / "config.yaml").write_text(draft := draft_study(root, tmp_path))
    assert yaml.safe_load(draft)["experiments"]["baseline"]["target"] == "bis"
    rows = predictions(config, "baseline")
    assert set(rows["participant"]) == {"001", "004", "005", "006"}
    assert rows["y_true"].between(33, 52).all()


def sedline_file(folder, second, seconds, per_record=178, limit=400.0, name=None, start=None):
    """A sine of 5 Hz and 40 µV on the case's clock. Records last 0.999 s, so no rate is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    time, sfreq = START + timedelta(seconds=second), per_record / 0.999
    wave = 40 * np.sin(2 * np.pi * 5 * (second + np.arange(seconds * per_record) / sfreq))
    counts = (np.outer([1, -1, 0.5, 0.25], wave) / limit * 1000).round().clip(-1000, 1000)
    fields = [
        *[("0", 8), ("Meier", 80), ("VT98765", 80), (start or f"{time:%d.%m.%y%H.%M.%S}", 16)],
        *[(1280, 8), ("", 44), (seconds, 8), (0.999, 8), (4, 4), *((n, 16) for n in LABELS)],
    ]
    for field in [("", 80), ("uV", 8), (-limit, 8), (limit, 8), (-1000, 8), (1000, 8), ("", 80)]:
        fields += [field] * 4
    fields += [(per_record, 8)] * 4 + [("", 32)] * 4
    records = counts.reshape(4, seconds, per_record).transpose(1, 0, 2).astype("<i2")
    path = folder / (name or f"EEG_{time:%y%m%d_%H%M%S}.edf")
    path.write_bytes("".join(f"{v:<{width}}" for v, width in fields).encode() + records.tobytes())
    return path


def test_sedline_files_are_ordered_resampled_and_joined(tmp_path):
    sedline_file(tmp_path, 0, 10, name="c.EDF")
    sedline_file(tmp_path, 10, 10, per_record=89, limit=100, name="b.edf")
    sedline_file(tmp_path, 50, 10, name="a.edf")
    data, header, _ = opened(tmp_path)
    sfreq, late = 89 / 0.999, round(50 * 89 / 0.999)
    assert header.channels == LABELS
    assert header.sfreq == pytest.approx(sfreq, rel=1e-12)
    assert marks.gaps(header.marks, sfreq) == [[1780, late]]
    assert marks.marked_seams(header.marks, [], sfreq) == set()
    sine = 40 * np.sin(2 * np.pi * 5 * np.arange(890) / sfreq)
    for start in (0, 890, late):
        np.testing.assert_allclose(data[1, start:][10:880], -sine[10:880], atol=0.4)
    assert data.shape[1] == late + 890
    assert inspect(tmp_path / "a.edf").samples == 1780


def test_sedline_import_reports_steps_and_clipping(tmp_path, capsys):
    sedline_file(case := tmp_path / "Meier", 0, 10, limit=4000)
    import_dataset("sedline", sedline_file(case, 10, 10, limit=25), root := tmp_path / "bids")
    coarse, fine = json.loads(next(root.rglob("*_eeg.json")).read_text())["SourceFiles"]
    assert (coarse["StepMicrovolts"], coarse["ShareAtLimit"]) == (4, 0)
    assert fine["StepMicrovolts"] == 0.025
    assert fine["ShareAtLimit"] == pytest.approx(np.arccos(25 / 40) / np.pi, abs=0.005)
    said = capsys.readouterr()
    assert "steps of 4 µV, with 0.0%" in said.out
    assert all(doubt in said.err for doubt in ("pass for suppression", "clipped"))
    assert_anonymous(root)
    data, header, _ = opened(next(root.rglob("*.vhdr")))
    assert header.sfreq == pytest.approx(178 / 0.999, rel=1e-9)
    np.testing.assert_allclose(data, opened(case)[0], atol=1e-3)


def test_sedline_overlaps_copies_damage_and_anonymised_headers(tmp_path):
    options = {"per_record": 89, "start": "01.01.8500.00.00"}
    first, _, cut = (
        sedline_file(tmp_path, s, n, **options) for s, n in [(0, 20), (10, 9), (19, 9)]
    )
    shutil.copy(first, first.with_stem(f"{first.stem} (1)"))
    cut.write_bytes(cut.read_bytes()[:2000])
    header = inspect(tmp_path)
    assert header.samples == 29 * 89
    assert marks.marked_seams(header.marks, [], header.sfreq) == {20 * 89}
    for cause in ("is a copy", "truncated", "the names do", "At 178.178 Hz they would join"):
        assert cause in " ".join(header.warnings)


def test_a_sedline_case_that_is_damaged_or_two_is_left_out(tmp_path, capsys):
    source = tmp_path / "all"
    sedline_file(source / "a", 0, 5).write_bytes(b"0")
    for folder, second in [("b", 0), ("c", 0), ("c", 86400)]:
        sedline_file(source / folder, second, 5)
    import_dataset("sedline", source, tmp_path / "bids")
    said = capsys.readouterr()
    assert said.out.endswith("Left out 2 of 3, for the causes above: a, c.\n")
    assert "another patient's" in said.err
    with pytest.raises(UserError, match="no BIS or SedLine export"):
        inspect(tmp_path / "bids")
