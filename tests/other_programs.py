"""Write and read OME's formats without GeoWarp."""

import ome_types
import tifffile
import zarr
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader

TYPES = {"t": "time", "c": "channel"}


def ome_pixels(path):
    """Return an OME-TIFF's Pixels element, once its XML has passed the schema."""
    return ome_types.from_xml(tifffile.tiffcomment(path), validate=True).images[0].pixels


def ome_zarr_image(path):
    """Return the levels of an OME-Zarr and their transformations, as ome-zarr reads them."""
    node = next(iter(Reader(parse_url(str(path)))()))
    return node.data, node.metadata["coordinateTransformations"]


def write_ome_zarr(path, array, axes, scale, translation=None, unit="micrometer", version="0.4"):
    group = zarr.open_group(str(path), mode="w", zarr_format=2 if version == "0.4" else 3)
    group.create_array("0", shape=array.shape, dtype=array.dtype)[:] = array
    units = {"t": "second", "c": None}
    named = [{"name": k, "type": TYPES.get(k, "space"), "unit": units.get(k, unit)} for k in axes]
    moves = [{"type": "scale", "scale": list(scale)}]
    moves += [{"type": "translation", "translation": list(translation)}] if translation else []
    pyramid = {"axes": named, "datasets": [{"path": "0", "coordinateTransformations": moves}]}
    if version == "0.4":
        group.attrs["multiscales"] = [{**pyramid, "version": version}]
    else:
        group.attrs["ome"] = {"version": version, "multiscales": [pyramid]}
    return group
