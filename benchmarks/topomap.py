"""Images of the scalp by one matrix, against Clough-Tocher interpolation of each sample."""

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator
from scipy.spatial import Delaunay
from turns import in_turns

from anesflow.electrodes import TEN_TWENTY
from anesflow.models.device import configure_for_a_job
from anesflow.models.thesis import project
from anesflow.signals import topomap


def main() -> None:
    configure_for_a_job()
    batch = np.random.default_rng(0).normal(size=(100, 20, 100)).astype(np.float32)
    points, pixels = topomap.plane_positions(TEN_TWENTY, None), topomap.pixel_centres(30)
    ring, nearest = topomap.outer_ring(points)
    mesh = Delaunay(np.vstack([points, ring]))
    matrix = topomap.topomap_matrix(TEN_TWENTY, None, 30)

    def each_sample() -> list[np.ndarray]:
        samples = batch.transpose(0, 2, 1).reshape(-1, 20)
        return [CloughTocher2DInterpolator(mesh, [*s, *s[nearest]])(pixels) for s in samples]

    own, theirs = in_turns(lambda: np.asarray(project(batch, matrix)), each_sample)
    print(
        f"Topomaps of 100 windows: {own:.3f} s against {theirs:.1f} s, "
        f"{theirs / own:.0f} times as fast"
    )


if __name__ == "__main__":
    main()
