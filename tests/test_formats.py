"""The same signal gives the same windows, whatever its format and its channels' names and order."""

import formats
import numpy as np
import pybv
import pytest
from support import eeg, real_data, stem_of, windows_of, write_study, write_table

from anesflow.bids.formats.brainvision import multiplexed
from anesflow.bids.signal import all_microvolts, microvolts, open_signal
from anesflow.bids.signalfiles import file_set
from anesflow.commands.importing import import_dataset
from anesflow.electrodes import HYDROCEL, TEN_TWENTY, canonical
from anesflow.importers.recording import prepare_recording

SFREQ = 1450  # Nexstim knows no other.
SIGNAL = eeg(0, 4, SFREQ)
NEW = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
SPELLINGS = {
    "plain": lambda name: name,
    "padded": lambda name: NEW.get(name, name).capitalize().ljust(4, "."),
    "clinical": lambda name: f"EEG {name.upper()}-REF",
    "ears": lambda name: f"{NEW.get(name, name).lower()}-A{1 + (name[-1] in '2468')}",
    "common reference": lambda name: f"{name}-FCz",
    "net": lambda name: f"E{HYDROCEL['256'][name]}",
    "mixed": lambda name: name if name[0] == "F" else f"E{HYDROCEL['128'][name]}",
}


def shuffled(spelling):
    order = np.random.default_rng(1).permutation(21)
    names = [*map(SPELLINGS[spelling], TEN_TWENTY), "VEOG"]
    return np.vstack([SIGNAL, eeg(1, 4, SFREQ, 1)])[order], [names[place] for place in order]


def on_net():
    data = eeg(2, 4, SFREQ, 129)
    data[[HYDROCEL["128"][name] - 1 for name in TEN_TWENTY]] = SIGNAL
    return data


def first_windows(folder, **dataset):
    dataset |= {"root": "bids", "line_freq": 50, "targets": {"y": {"by_state": {"all": 1}}}}
    experiment = {"target": "y", "preprocess": {"scaling": "none"}}
    return windows_of(write_study(folder, {"d": dataset}, {"main": experiment}))[1]


def in_bids(folder, extension, write, data, names):
    for person in "12":
        stem = stem_of(folder / "bids", f"sub-{person}_task-x")
        write(stem.with_name(f"{stem.name}_eeg{extension}"), data, names, SFREQ)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    in_bids(folder, ".vhdr", formats.brainvision, SIGNAL, list(TEN_TWENTY))
    return first_windows(folder)


@pytest.mark.xdist_group("formats")
@pytest.mark.parametrize(
    ("extension", "write", "spelling", "precision"),
    [
        (".edf", formats.edf, "clinical", 1000 / 2**16),
        (".EDF", formats.edf, "padded", 1000 / 2**16),
        (".bdf", formats.edf, "ears", 1000 / 2**24),
        (".set", formats.eeglab, "mixed", 1e-4),
        (".vhdr", formats.brainvision, "net", 1e-4),
        (".vhdr", formats.brainvision, "common reference", 1e-4),
    ],
)
def test_bids_formats(tmp_path, expected, extension, write, spelling, precision):
    in_bids(tmp_path, extension, write, *shuffled(spelling))
    np.testing.assert_allclose(first_windows(tmp_path), expected, atol=precision)


@pytest.mark.xdist_group("formats")
@pytest.mark.parametrize(
    ("name", "write", "precision"),
    [
        ("x_raw.fif", lambda path: formats.fif(path, *shuffled("padded"), SFREQ), 1e-4),
        ("x.raw", lambda path: formats.egi_raw(path, on_net(), SFREQ), 1e-4),
        ("x.mff", lambda path: formats.mff(path, on_net(), SFREQ), 1e-4),
        ("x.nxe", lambda path: formats.nexstim(path, {NEW.get(n, n): row for n, row in zip(TEN_TWENTY, SIGNAL, strict=True)}), 0.077),
    ],
)  # fmt: skip
def test_imported_formats(tmp_path, expected, name, write, precision):
    for person in "ab":
        write(tmp_path / f"{person}{name}")
    rows = {"file": [f"a{name}", f"b{name}"], "participant": [1, 2], "state": "rest"}
    write_table(tmp_path / "lab.tsv", rows)
    import_dataset("table", tmp_path / "lab.tsv", tmp_path / "bids")
    np.testing.assert_allclose(first_windows(tmp_path), expected, atol=precision)


@pytest.mark.xdist_group("formats")
def test_rename_and_gain_undo_odd_names_and_a_wrong_unit(tmp_path, expected):
    names = [f"Ch {number}" for number in range(20)]
    in_bids(tmp_path, ".vhdr", formats.brainvision, SIGNAL * 1000, names)
    rename = dict(zip(names, TEN_TWENTY, strict=True))
    np.testing.assert_allclose(
        first_windows(tmp_path, rename=rename, gain=0.001), expected, atol=1e-4
    )


@pytest.mark.parametrize(
    ("written", "meant"),
    [("FP1", "Fp1"), ("EEGFp2-LE", "Fp2"), ("Fcz.", "FCz"), (" t8 ", "T4"), ("e009", "E9"),
     ("VREF", "Cz"), ("A1", "A1"), ("EEG", "EEG"), ("Fp1-F7", "FP1-F7"), ("Frontal", "FRONTAL")],
)  # fmt: skip
def test_canonical_names(written, meant):
    assert canonical(written) == meant


@pytest.mark.parametrize("name", ["test.bdf", "test.vhdr", "test_egi.raw"])
def test_real_files_come_in_at_the_size_of_eeg(name):
    raw = prepare_recording(real_data("formats") / name).raw
    assert 1 < np.median(raw.get_data("eeg", units="uV").std(axis=1)) < 500


@pytest.mark.parametrize("kind", ["binary_int16", "binary_float32"])
def test_the_quick_way_through_brainvision_gives_mnes_numbers(tmp_path, kind):
    names, data = list(TEN_TWENTY), eeg(0, 30)
    resolutions = np.linspace(0.1, 0.5, 20)
    pybv.write_brainvision(
        data=data * 1e-6,
        sfreq=200,
        ch_names=names,
        fname_base="x",
        folder_out=tmp_path,
        fmt=kind,
        resolution=resolutions,
    )
    path = tmp_path / "x.vhdr"
    assert multiplexed(file_set(path), 6000, 20)
    with open_signal(path) as raw:
        found, expected = all_microvolts(raw, names[::-3]), microvolts(raw, names[::-3])
    np.testing.assert_array_equal(found, expected)
    np.testing.assert_allclose(found, data[::-3], atol=0.51)
