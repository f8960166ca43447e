import tifffile
from driving import view_of
from other_programs import ome_pixels
from qtpy.QtWidgets import QFileDialog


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
