"""A chain of a rotation, a scaling and a thin-plate spline, beside the spline alone."""

from functools import partial

import numpy as np
from measure import best_times, heading, row
from napari.layers import Image
from skimage import data

import napari_geowarp as gw


def main():
    heading("Three steps on 2048² uint8, ms", "image", "chain", "step by step", "spline", "ratio")
    rng = np.random.default_rng(0)
    dst = rng.random((30, 2)) * 2048
    src = dst + 15 * np.sin(dst[:, ::-1] / 300)
    for name, pixels in ("grey", data.camera()), ("RGB", data.astronaut()):
        source = Image(gw.resize(pixels, (2048, 2048)))
        # The reference has the scaled image's pixel size, so both warps fill the same grid.
        reference = gw.layers.rescale(source, 0.7)
        align = partial(gw.layers.align, reference=reference, src=src, dst=dst, model="thin-plate")
        results = [gw.layers.rotate(source, 20)]
        results.append(gw.layers.rescale(results[0], 0.7))
        results.append(align(results[1]))

        def step_by_step(layer=source, results=results):
            for result in results:
                layer = gw.layers.replay(result.metadata["geowarp"], layer)

        times = best_times(
            {
                "chain": partial(gw.layers.replay, gw.layers.history(results[-1]), source),
                "steps": step_by_step,
                "spline": partial(gw.layers.replay, align(source).metadata["geowarp"], source),
            }
        )
        row(name, *times.values(), times["chain"] / times["spline"])


if __name__ == "__main__":
    main()
