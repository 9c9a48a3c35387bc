"""Names, caps, kinds and units of channels, which a study and a model settle by the same code."""

import json
from pathlib import Path

import mne
import numpy as np
import pytest
from support import REPOSITORY, eeg, plan_of, refusal, write_recording, write_study, write_table

from anesflow import caps
from anesflow.bids.advice import Advice
from anesflow.bids.channels import channel_kinds
from anesflow.bids.header import Header
from anesflow.bids.layout import Layout, Recording
from anesflow.bids.reader import settle
from anesflow.bids.sidecars import Sidecars
from anesflow.config.dataset import Dataset
from anesflow.contracts.export import Reading
from anesflow.electrodes import HYDROCEL, TEN_TWENTY, canonical, electrode_of, is_standard
from anesflow.errors import UserError
from anesflow.signals.interpolation import located_info, repair_matrix
from anesflow.use.feed import dataset_for, make_feed
from anesflow.use.manifest import read_manifest

FOREHEAD = ["Fp1", "Fp2", "F7", "F8"]
SEDLINE = ["EEG L1(Fp1)", "EEG R1(Fp2)", "EEG L2(F7)", "EEG R2(F8)"]
PINS = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)]
EXPORTED = read_manifest(min((REPOSITORY / "tests/reference/models").glob("*/model.json")).parent)


def header(labels, **fields):
    usual = {"types": ["eeg"] * len(labels), "amplitudes": list(20 + np.arange(len(labels)) / 9)}
    return Header(channels=labels, sfreq=256, samples=2560, **usual | fields)


def in_study(labels, sidecars=None, options=None, **fields):
    dataset = Dataset(root=".", **options or {})
    return settle(
        Path("a.edf"), header(labels, **fields), sidecars or Sidecars(), dataset, Advice("d")
    )


def fed(wanted, labels, rename=None, trained=None, **fields):
    """The labels that a model of the wanted channels gets, and the notes."""
    data = [EXPORTED.data[0].model_copy(update={"reading": Reading(**trained or {})})]
    manifest = EXPORTED.model_copy(update={"channels": tuple(wanted), "data": data})
    dataset = dataset_for(manifest, labels, Reading(rename=rename or {}, line_freq=50))
    feed = make_feed(manifest, Path("a.edf"), header(labels, **fields), dataset)
    return [channel.source for channel in feed.filtering.channels], " ".join(feed.notes)


def study(tmp_path, labels, second=None, **preprocess):
    for person, names in enumerate([labels, second or labels]):
        data = eeg(person, 3, channels=len(names))
        write_recording(tmp_path / "bids", f"sub-{person}_task-x", data, names)
    dataset = {"root": "bids", "targets": {"y": {"by_state": {"all": 1}}}}
    return write_study(
        tmp_path, {"d": dataset}, {"main": {"target": "y", "preprocess": preprocess}}
    )


def chosen(config):
    return list(plan_of(config).experiments["main"][0].channels)


def on_sphere(montage):
    points = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    return {canonical(name): point for name, point in points.items()}


def with_electrodes(tmp_path, points, system=None):
    folder = tmp_path / "sub-1/eeg"
    rows = [(name, *point) for name, point in points.items()] + [("EXG1", None, None, None)]
    table = [dict(zip(["name", *"xyz"], row, strict=True)) for row in rows]
    write_table(folder / "sub-1_space-Other_electrodes.tsv", table)
    if system:
        stated = json.dumps({"EEGCoordinateSystem": system})
        (folder / "sub-1_space-Other_coordsystem.json").write_text(stated)
    return Sidecars.of(Layout(tmp_path), Recording(folder / "sub-1_task-x_eeg.bdf", "1"))


@pytest.mark.parametrize(
    "label",
    ["BIS", "bis", "BIS/BIS", "EEG BIS", "EEG_BIS", "BIS_L", "BIS (L)", "BIS1", "BIS/SQI", "SQI(%)", "SR", "BIS/EMG",
     "BIS/TOTPOW", "DB11U01", "SEF08", "SEF95", "EEG1 SEF", "SEF Fp1", "SEF(Fp1)", "PSi", "ROOT/PSI", "SEFL", "ARTF", "SE",
     "RE", "EEG RE", "Entropy/RE", "State Entropy", "BSR", "qCON", "Narcotrend Index", "HR", "SpO2", "etCO2", "NIBP_SYS",
     "Solar8000/T1", "Primus/MAC", "Orchestra/PPF20_CE", "Propofol rate", "Burst suppression ratio", "Delta_TP9"],
)  # fmt: skip
def test_a_monitors_number_is_known_by_its_name(label):
    assert channel_kinds(header(["Fp1", label])) == ["eeg", "misc"]
    assert in_study(["Fp1", label]).montage.eeg == ["Fp1"]


@pytest.mark.parametrize(
    "label",
    ["BIS/EEG1_WAV", "BIS EEG", "BIS_Ch2", "BIS Fp1", "Entropy EEG", "EEG", "EEG 1", "Frontal1", "Fp1-RE", "Ch1-RE",
     "O2", "PO2", "CP1", "Fp1-F7", "E17", "B12", "EEG L1", *SEDLINE],
)  # fmt: skip
def test_eeg_is_not_taken_for_a_number(label):
    assert channel_kinds(header(["BIS", label])) == ["misc", "eeg"]


@pytest.mark.parametrize(
    ("rate", "unit", "kind"),
    [(1, "uV", "misc"), (0.2, "", "misc"), (256, "%", "misc"), (256, "dB", "misc"), (256, "ml/h", "misc"),
     (64, "uV", "eeg"), (256, "ÂµV", "eeg"), (256, "mV", "eeg"), (256, "microvolts", "eeg"), (256, "n/a", "eeg"),
     (256, "counts", "eeg")],
)  # fmt: skip
def test_a_number_is_known_by_its_rate_or_unit(rate, unit, kind):
    assert channel_kinds(header(["Fp1", "X"], rates=[256, rate], units=["uV", unit]))[1] == kind


def test_numbers_reach_no_study_whatever_the_table_or_the_list_says(tmp_path):
    labels = ["Fp1", "Fp2", "BIS", "X"]
    rows = {"name": labels, "type": "EEG", "units": ["µV", "µV", "µV", "%"]}
    write_table(tmp_path / "bids/task-x_channels.tsv", rows)
    assert chosen(study(tmp_path, labels, channels="all")) == ["Fp1", "Fp2"]
    message = refusal(study(tmp_path, labels, channels=labels))
    assert "not EEG" in message
    assert "BIS (its name says so), X (its unit is %)" in message


def test_a_model_gets_numbers_only_if_it_was_trained_on_them():
    with pytest.raises(UserError, match=r"not EEG.*only 1 Hz"):
        fed(["Fp1"], ["X", "BIS"], {"BIS": "Fp1"}, rates=[256, 1])
    sources, notes = fed(["Fp1", "BIS"], ["Fp1", "BIS"])
    assert sources == ["Fp1", "BIS"]
    assert "cannot be trusted" in notes


@pytest.mark.parametrize(
    "label",
    ["EEG L1(Fp1)", "L1 (FP1)", "Fp1 (L1)", "L1_Fp1", "Ch1 [Fp1]", "E22 (Fp1)", "C29 (Fp1)", "A1 (Fp1)", "Fp1(A1)", "1-Fp1",
     "01 Fp1", "Fp1 EEG", "EEG.Fp1", "RAW_Fp1", "Fp1 [µV]", "EEG Fp1-Ref (uV)", "Fp1Ref", "Fp1:G2", "Fp1-LER", "Fp1-Avr",
     "Fp 1", "Root/EEG_Fp1"],
)  # fmt: skip
def test_vendors_spellings(label):
    assert fed(["Fp1"], ["X", label]) == ([label], "")
    assert fed(["Fp2"], [label], {"Fp1": "Fp2"})[0] == [label]
    assert fed(["Fp2"], ["Fp1"], {label: "Fp2"})[0] == ["Fp1"]
    assert fed(["Fp1"], ["X"], {"X": label})[0] == ["X"]


@pytest.mark.parametrize(
    "label", ["Fp1-F7", "Fp1/F7", "Fp1(Cz)", "C3(Cz)", "Fp1-E22", "EOG(Fp1)", "CQ_Fp1", "Fp1 imp"]
)
def test_what_only_mentions_an_electrode_is_not_it(label):
    assert not is_standard(electrode_of(label))


def test_a_vendors_own_name_can_be_renamed_and_an_idle_rename_is_noted():
    sources, notes = fed(["AF7"], SEDLINE, {"L2": "AF7", "L9": "Cz"})
    assert sources == ["EEG L2(F7)"]
    assert "no channel L9" in notes


def test_a_whole_label_still_names_its_channel(tmp_path):
    whole = ["L1(FP1)", "R1(FP2)"]
    assert fed(whole, SEDLINE)[0] == SEDLINE[:2]
    assert fed(whole, FOREHEAD)[0] == FOREHEAD[:2]
    assert chosen(study(tmp_path, SEDLINE, channels=SEDLINE[:2])) == whole
    assert {*whole} < {*chosen(study(tmp_path, SEDLINE, channels="all", pick=whole))}
    assert "both its channel" in refusal(study(tmp_path, SEDLINE, channels=["Fp1", whole[0]]))


@pytest.mark.parametrize("size", [32, 64, 128, 160, 256])
def test_biosemi_pins_go_to_the_sites_that_mne_has_them_at(size):
    cap, sites = on_sphere(f"biosemi{size}"), on_sphere("biosemi64")
    points = dict(zip(PINS, cap.values(), strict=False))
    for pin, site in caps.BIOSEMI[f"biosemi{size}"].items():
        assert np.linalg.norm(points[pin] - sites[site]) < 0.011, site
    sources, notes = fed(TEN_TWENTY, [*PINS[:size], "EXG1", "Status"])
    for pin, site in zip(sources, TEN_TWENTY, strict=True):
        assert pin == min(points, key=lambda name: np.linalg.norm(points[name] - sites[site]))
    assert f"biosemi{size} cap" in notes
    names = in_study(PINS[:size]).montage.eeg
    assert len({*names}) == size
    assert [canonical(name) for name in names] == [electrode_of(name) for name in names] == names


def test_pins_of_an_unknown_cap_are_no_sites_until_the_user_says():
    some = ["A1", "C3", "C4", "D19", "B22"]
    with pytest.raises(UserError, match=r"lacks C3, C4.*BioSemi"):
        fed(["C3", "C4"], some)
    assert fed(["C3", "C4"], some, {"D19": "C3", "B22": "C4"})[0] == ["D19", "B22"]
    assert fed(["C3", "Cz"], some, trained={"net": "biosemi128"})[0] == ["D19", "A1"]
    assert in_study(some, options={"net": "biosemi128"}).montage.sources["C3"] == ["D19"]


def test_pins_can_be_named_as_pins_and_sites_stay_sites():
    assert fed(["C3", "D19", "A1"], PINS[:128]) == (["C3", "D19", "A1"], "")
    sites = in_study(PINS[:128]).montage.sites(["C3", "C4", "D19"])
    assert sites == ["BIOSEMI128.C3", "F4", None]
    assert fed(["C3", "F3"], ["A1", "A2", "C3", "C4", "F3", "F4", "G1", "G2"])[0] == ["C3", "F3"]
    by_hand = {"rename": {"D20": "C3", "C3": "spare"}}
    assert fed(["C3"], PINS[:128], trained=by_hand)[0] == ["D20"]
    assert fed(["C3"], ["C3", "Cz"], trained=by_hand)[0] == ["C3"]


def test_a_pin_at_no_site_is_placed_and_can_be_interpolated():
    sites = caps.BIOSEMI["biosemi128"]
    pins = [caps.pin_name("biosemi128", pin) for pin in PINS[:128]]
    info, known = located_info(["C3", pins[PINS.index("D19")]], None)
    assert known == [0, 1]
    np.testing.assert_allclose(*(channel["loc"][:3] for channel in info["chs"]), atol=1e-4)
    names = [sites.get(pin, name) for pin, name in zip(PINS, pins, strict=False)]
    field = np.array([point[0] for point in on_sphere("biosemi128").values()])
    bad = np.array([pin == "D20" for pin in PINS[:128]])
    rebuilt = repair_matrix(names, None, bad) @ np.where(bad, 9, field)
    np.testing.assert_allclose(rebuilt, field, atol=0.004)


@pytest.mark.parametrize("system", [None, "CapTrak", "EEGLAB"])
def test_electrodes_tsv_overrules_the_standard_cap(tmp_path, system):
    cap = on_sphere("biosemi128")
    moved = dict(zip(PINS[:128], np.random.default_rng(0).permutation(PINS[:128]), strict=True))
    points = {moved[pin]: point * 1000 + [0, 5, 40] for pin, point in cap.items()}
    if system == "EEGLAB":
        points = {name: (y, -x, z) for name, (x, y, z) in points.items()}
    settled = in_study(PINS[:128], with_electrodes(tmp_path, points, system))
    for pin, site in caps.BIOSEMI["biosemi128"].items():
        assert settled.montage.sources[site] == [moved[pin]]
    assert ("x to the right" in settled.doubts[0]) == (system is None)


def test_unstated_axes_are_told_by_the_cap(tmp_path):
    points = {pin: (y, -x, z) for pin, (x, y, z) in on_sphere("biosemi128").items()}
    assert in_study(PINS[:128], with_electrodes(tmp_path, points)).montage.sources["C3"] == ["D19"]


def test_numbered_channels_on_a_real_head_are_found_by_position(tmp_path):
    info = located_info(list(on_sphere("biosemi32")), None)[0]
    points = {f"Ch{n}": channel["loc"][:3] for n, channel in enumerate(info["chs"])}
    meant = dict(zip(map(canonical, info.ch_names), points, strict=True))
    montage = in_study(list(points), with_electrodes(tmp_path, points, "CapTrak")).montage
    assert montage.labels(TEN_TWENTY) == [[meant[site]] for site in TEN_TWENTY]
    assert montage.eeg == [name.upper() for name in points]


def test_positions_change_nothing_on_a_net_and_nothing_if_they_are_flat(tmp_path):
    labels = [f"E{number}" for number in range(1, 129)]
    sidecars = with_electrodes(tmp_path, {n: (i, i * i % 17, 1) for i, n in enumerate(labels)})
    assert in_study(labels, sidecars).montage.sources["Fp1"] == [f"E{HYDROCEL['128']['Fp1']}"]
    assert in_study(labels[:30], sidecars).montage.labels(["Fp1"]) == [[]]


@pytest.mark.parametrize(
    "labels",
    [["Fp1-Fp2"], ["EEG Fp2-Fp1"], ["Fp1 - Fp2"], ["Fp1/Fp2"], ["Fp1-F7", "Fp2-F8"], ["Fp1", "Fp2-Fp1"],
     ["Fp1", "F7", "Fp2-F8"]],
)  # fmt: skip
def test_a_bipolar_channel_is_not_its_two_electrodes(labels):
    with pytest.raises(UserError, match="bipolar"):
        fed(["Fp1", "Fp2"], labels)


@pytest.mark.parametrize("suffix", ["", "-Cz", "-REF"])
@pytest.mark.parametrize(
    "extra", [["Fp1-F7"], ["Fp1-F7", "Fp2-F7"], ["C3-C4"], ["Fp1-A1"], ["Fp1-F7", "Fp2-F8", "F7-F8", "Fp1-Fp2"]]
)  # fmt: skip
def test_extra_bipolar_channels_are_no_obstacle(suffix, extra):
    labels = [name + suffix for name in FOREHEAD]
    assert fed(FOREHEAD, extra + labels) == (labels, "")
    montage = in_study(extra + labels).montage
    assert (montage.eeg, montage.reference) == (FOREHEAD, "Cz" if suffix == "-Cz" else None)


def test_bipolar_channels_can_be_asked_for_and_a_shared_reference_is_a_channel():
    assert fed(["FP1-T3"], ["Fp1", "EEG Fp1 - T7"])[0] == ["EEG Fp1 - T7"]
    assert fed(["FP1-FP2"], ["Fp1-Fp2"])[0] == ["Fp1-Fp2"]
    assert "one bipolar channel" in fed(["Fp1"], ["Fp1-F7"])[1]
    assert fed(["Fp1", "Fp2", "Cz"], ["Fp1-Cz", "Fp2-Cz"]) == (["Fp1-Cz", "Fp2-Cz", None], "")
    assert in_study(["Fp1-F7", "F7-T7"]).montage.eeg == ["FP1-F7", "F7-T7"]


@pytest.mark.parametrize(
    "twice",
    [["Fp1-0", "Fp1-1"], ["EEG Fp1-Ref-0", "EEG Fp1-Ref-1"], ["Fp1", "FP1"], ["Fp1", "Fp1"], ["Fp1_1", "Fp1_2"]],
)  # fmt: skip
def test_a_repeated_label_is_not_interpolated_away(twice):
    with pytest.raises(UserError, match=r"all mean Fp1.*--rename"):
        fed(FOREHEAD, [*twice, *FOREHEAD[1:]])


def test_a_repeated_label_is_settled_by_a_rename_or_by_being_a_copy():
    labels = ["Fp1-0", "Fp2", "Fp1-1"]
    assert fed(["Fp1"], labels, {"Fp1-1": "Fp1"})[0] == ["Fp1-1"]
    assert fed(["Fp1"], labels, {"Fp1-0": "spare"})[0] == ["Fp1-1"]
    assert fed(["Fp1"], ["Fp1"], {"Fp1-1": "spare"})[0] == ["Fp1"]
    sources, notes = fed(["Fp1"], labels, amplitudes=[20, 21, 20])
    assert sources == ["Fp1-0"]
    assert "repeated" in notes


def test_all_channels_lose_no_repeated_one(tmp_path):
    twice = ["Fp1-0", "Fp1-1", "Fp2", "F7"]
    assert chosen(study(tmp_path, twice, channels="all")) == ["F7", "Fp2", "FP1-0", "FP1-1"]
    assert "all mean Fp1" in refusal(study(tmp_path, twice, FOREHEAD, channels="all"))


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_channels_in_a_wrong_unit_are_named(factor):
    few, most = [20, 20, 20 * factor, 20], [20, *[20 * factor] * 3]
    [doubt] = in_study(FOREHEAD, amplitudes=few).doubts
    assert f"in F7 ({20 * factor:.3g} µV), through a wrong unit" in doubt
    assert "F7" in fed(FOREHEAD, FOREHEAD, amplitudes=few)[1]
    assert fed(["Fp1"], FOREHEAD, amplitudes=most) == (["Fp1"], "")
    with pytest.raises(UserError, match=r"Fp2 .*F7 .*F8 .*No one gain.*`gain: 1` under datasets.d"):
        in_study(FOREHEAD, amplitudes=most)
    assert "F8" in in_study(FOREHEAD, options={"gain": 1}, amplitudes=most).doubts[0]


@pytest.mark.parametrize("spread", [0, 2e-12])
def test_constant_channels_are_flat_and_get_no_gain(spread):
    [doubt] = in_study(FOREHEAD, amplitudes=[spread] * 4).doubts
    assert "flat in every second that was sampled: Fp1, Fp2, F7, F8. No gain" in doubt
    assert "sampled: Fp2." in fed(FOREHEAD, FOREHEAD, amplitudes=[9, spread, 9, 9])[1]
    assert in_study(["Fp1", "Cz"], amplitudes=[9, spread]).doubts == []


def test_what_was_assumed_on_opening_reaches_a_study_and_a_model():
    assert in_study(["Fp1"], warnings=["Repaired."]).doubts == ["Repaired."]
    assert fed(["Fp1"], ["Fp1"], warnings=["Repaired."])[1] == "Repaired."


def test_an_unreadable_electrodes_tsv_stops_only_those_who_need_it(tmp_path):
    sidecars = with_electrodes(tmp_path, {"A1": ("front", 0, 0)})
    assert in_study(list(TEN_TWENTY), sidecars).doubts == []
    assert "electrodes.tsv" in in_study([f"Ch{n}" for n in range(16)], sidecars).doubts[0]
    with pytest.raises(UserError, match=r"electrodes\.tsv"):
        in_study(PINS[:32], sidecars)
