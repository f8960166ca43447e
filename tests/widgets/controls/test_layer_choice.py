import pytest

from napari_geowarp.widgets.controls.layer_choice import distinct_labels

STEM = "2024-05-17_mouse_kidney_serial_section"


@pytest.mark.parametrize(
    "names",
    [
        [f"{STEM}_07_DAPI_maximum_projection", f"{STEM}_08_DAPI_maximum_projection", "mask"],
        [STEM, f"{STEM} rotated 21° (bilinear)", f"{STEM} scaled ×2 (bilinear)"],
        ["x" * 40 + "1", "x" * 40 + "2"],
    ],
)
def test_long_names_differ_within_the_width_of_a_drop_down(names):
    labels = distinct_labels(names)
    assert len({label[:20] for label in labels}) == len(names)
    assert all(label[:4] == name[:4] for label, name in zip(labels, names, strict=True))


def test_other_names_stay_whole():
    assert distinct_labels([STEM, "cells 1", "cells 2"]) == [STEM, "cells 1", "cells 2"]
