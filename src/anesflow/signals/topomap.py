"""Images of the scalp (thesis, §4.2.3).

Clough-Tocher interpolation is linear in the signal, so it is one matrix per montage, which a
network applies to each batch. Stored images would take gigabytes.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator

from anesflow.electrodes import HYDROCEL, TEN_TWENTY
from anesflow.errors import UserError, listing
from anesflow.signals.interpolation import located_info

HEAD_RADIUS = 0.5
# The share of the image's width and height that the 10-20 channels span.
_SPAN_OF_TEN_TWENTY = 0.75
_RING_POINTS = 24


def _positions(sites: Sequence[str | None], net: str | None) -> np.ndarray:
    info, known = located_info(sites, net)
    if lost := [site for place, site in enumerate(sites) if place not in known]:
        raise UserError(f"{listing(lost)} have no known position. Leave them out of the channels.")
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def plane_positions(sites: Sequence[str | None], net: str | None) -> np.ndarray:
    """Azimuthal equidistant projection, scaled so that every cap's 10-20 channels line up."""
    landmarks: Sequence[str] = TEN_TWENTY
    if net:
        landmarks = [name if name == "Cz" else f"E{n}" for name, n in HYDROCEL[net].items()]
    anchors = _positions(landmarks, net)
    design = np.column_stack([2 * anchors, np.ones(len(anchors))])
    centre = np.linalg.lstsq(design, (anchors**2).sum(axis=1))[0][:3]

    def flattened(points: np.ndarray) -> np.ndarray:
        x, y, z = (points - centre).T
        polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
        return polar[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])

    low, high = flattened(anchors).min(axis=0), flattened(anchors).max(axis=0)
    return (
        (flattened(_positions(sites, net)) - (low + high) / 2) * _SPAN_OF_TEN_TWENTY / (high - low)
    )


def outer_ring(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points around the head, so that the image fills it, and each one's nearest channel."""
    angles = np.linspace(0, 2 * np.pi, _RING_POINTS, endpoint=False)
    radius = 1.2 * max(HEAD_RADIUS, np.hypot(*points.T).max())
    ring = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return ring, np.linalg.norm(ring[:, None] - points, axis=2).argmin(axis=1)


def pixel_centres(resolution: int) -> np.ndarray:
    """Rows × columns × (x, y), with the nose at the top."""
    axis = (np.arange(resolution) + 0.5) / resolution * 2 * HEAD_RADIUS - HEAD_RADIUS
    return np.stack(np.meshgrid(axis, axis[::-1]), axis=-1)


def topomap_matrix(sites: Sequence[str | None], net: str | None, resolution: int) -> np.ndarray:
    """Rows × columns × channels, and zero outside the head."""
    points = plane_positions(sites, net)
    ring, nearest = outer_ring(points)
    impulses = np.eye(len(points))
    interpolate = CloughTocher2DInterpolator(
        np.vstack([points, ring]), np.vstack([impulses, impulses[nearest]]), fill_value=0, tol=1e-9
    )
    pixels = pixel_centres(resolution)
    return interpolate(pixels) * (np.linalg.norm(pixels, axis=-1, keepdims=True) <= HEAD_RADIUS)
