"""Spherical splines as matrices: interpolation of channels, and current source density."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from scipy.interpolate import RBFInterpolator

from anesflow.caps import placed_pin
from anesflow.electrodes import OLD_NAMES
from anesflow.errors import UserError, listing

_MONTAGES = {
    None: "colin27_1005",
    "128": "GSN-HydroCel-129",
    "256": "GSN-HydroCel-257",
    "256-thesis": "GSN-HydroCel-257",
}
_NEW_NAMES = {old: new for new, old in OLD_NAMES.items()}


def _with_pins(head: mne.channels.DigMontage, names: Sequence[str]) -> mne.channels.DigMontage:
    """Adds BioSemi's pins, by the smooth map that takes the 64 sites of its sphere to this head."""

    def on_sphere(cap: str) -> dict[str, np.ndarray]:
        return mne.channels.make_standard_montage(cap).get_positions()["ch_pos"]

    placed, sites = head.get_positions(), on_sphere("biosemi64")
    to_head = RBFInterpolator(list(sites.values()), [placed["ch_pos"][site] for site in sites])
    pins = {name: found for name in names if (found := placed_pin(name))}
    spheres = {cap: on_sphere(cap) for cap in {cap for cap, _ in pins.values()}}
    for name, (cap, pin) in pins.items():
        if pin in spheres[cap]:
            placed["ch_pos"][name] = to_head([spheres[cap][pin]])[0]
    return mne.channels.make_dig_montage(**placed)


def located_info(sites: Sequence[str | None], net: str | None) -> tuple[mne.Info, list[int]]:
    """An Info of the channels whose position is known, and which those are."""
    montage = mne.channels.make_standard_montage(_MONTAGES[net])
    names = [_NEW_NAMES.get(site or "", site) for site in sites]
    if pins := [name for name in names if name and placed_pin(name)]:
        montage = _with_pins(montage, pins)
    known = [place for place, name in enumerate(names) if name in montage.ch_names]
    info = mne.create_info([names[place] for place in known], 1.0, "eeg")
    return info.set_montage(montage), known


def _probe(info: mne.Info) -> mne.io.RawArray:
    """What a linear step makes of an identity matrix is its weights."""
    return mne.io.RawArray(np.eye(info["nchan"]), info, verbose="error")


@cache
def csd_matrix(sites: tuple[str | None, ...], net: str | None) -> np.ndarray:
    """From µV to µV/cm², on the sphere that fits the whole cap."""
    info, known = located_info(sites, net)
    if lost := [site for place, site in enumerate(sites) if place not in known]:
        raise UserError(f"{listing(lost)} have no known position. Leave them out of the channels.")
    names = mne.channels.make_standard_montage(_MONTAGES[net]).ch_names
    cap, _ = located_info([name for name in names if name not in _NEW_NAMES], net)
    radius, centre, _ = mne.bem.fit_sphere_to_headshape(cap, "eeg", verbose="error")
    density = mne.preprocessing.compute_current_source_density(
        _probe(info), (*centre, radius), verbose="error"
    )
    return density.get_data() / 1e4


def repair_matrix(
    sites: Sequence[str | None], net: str | None, bad: np.ndarray
) -> np.ndarray | None:
    """M such that `M @ channels` has the bad ones rebuilt from the others; None if it cannot."""
    if not any(sites):
        return None
    info, known = located_info(sites, net)
    if bad[known].sum() < bad.sum() or (~bad[known]).sum() < 3:
        return None
    probe = _probe(info)
    probe.info["bads"] = [probe.ch_names[i] for i in np.flatnonzero(bad[known])]
    probe.interpolate_bads(origin=(0.0, 0.0, 0.04), verbose="error")
    matrix = np.eye(len(sites))
    matrix[np.ix_(known, known)] = probe.get_data()
    return matrix
