import pytest
import tifffile
from driving import view_of
from napari.components import ViewerModel
from other_programs import ome_pixels
from qtpy.QtWidgets import QFileDialog

import napari_geowarp as gw
from napari_geowarp.widgets.file_menu.writers import write_ome_tiff


def test_an_ome_name_is_calibrated_under_the_default_file_type(
    viewer, stack, npe2pm, use_menu, monkeypatch, tmp_path
):
    stack.data = stack.data[:2]  # napari's own writer warns of three or four planes
    npe2pm.register("napari")
    npe2pm.register("napari-geowarp")
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([], ""))
    use_menu("Open with calibration…")
    for name in "a.ome.tif", "a.tif":

        def accept(_, parent, caption, suggested, filter, options, name=name):
            return str(tmp_path / name), filter.split(";;")[0]

        monkeypatch.setattr(QFileDialog, "getSaveFileName", accept)
        view_of(viewer)._save_layers_dialog(selected=True)
    assert ome_pixels(tmp_path / "a.ome.tif").physical_size_x == stack.scale[-1]
    with tifffile.TiffFile(tmp_path / "a.tif") as naparis_own:
        assert 65270 not in naparis_own.pages.first.tags


def test_selected_layers_become_channels_with_their_mask_beside(npe2pm, rng, tmp_path):
    npe2pm.register("napari-geowarp")
    viewer, pixels = ViewerModel(), rng.integers(0, 9, (2, 5, 6), "uint8")
    channels = viewer.add_image(pixels, channel_axis=0, name=["DAPI", "GFP"])
    viewer.layers.selection = {viewer.add_labels(pixels[0], name="cells"), *channels}
    saved = viewer.layers.save(str(path := tmp_path / "a.ome.tif"), selected=True)
    assert saved == [str(path), str(tmp_path / "a cells.ome.tif")]
    assert [channel.name for channel in ome_pixels(path).channels] == ["DAPI", "GFP"]
    path.unlink()
    with pytest.raises(gw.GeowarpError, match="would replace"):
        write_ome_tiff(str(path), [layer.as_layer_data_tuple() for layer in viewer.layers])
