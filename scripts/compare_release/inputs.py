"""The arrays, layers and files that the cases work on. Other libraries make all of them."""

import json

import dask.array as da
import numpy as np
import tifffile
import zarr
from PIL import Image as Pillow
from scipy import ndimage

SRC = np.array([(3, 4), (2, 27), (20, 29), (21, 3), (11, 15), (7, 21.5)])
DST = SRC @ [[0.98, 0.1], [-0.08, 1.03]] + (2, -1) + np.sin(SRC) * 0.3
CORNERS = SRC[:4]
PLACES = {
    "plain": {},
    "microns": {"scale": (0.5, 0.5), "translate": (3, -2), "units": ("um", "um")},
    "oblong": {"scale": (1.5, 0.75)},
    "rotated": {"rotate": 20, "translate": (1, 2)},
    "flipped": {"scale": (-1, 1), "translate": (23, 0)},
}


def image(shape=(24, 32), dtype="uint8", sigma=1):
    """Return smooth noise that spans the range of an integer dtype, or 0 to 1."""
    values = ndimage.gaussian_filter(np.random.default_rng(0).random(shape), sigma)
    values = (values - values.min()) / np.ptp(values)
    if np.dtype(dtype).kind in "iu":
        values = np.iinfo(dtype).min + values * (int(np.iinfo(dtype).max) - np.iinfo(dtype).min)
    return values > 0.5 if dtype == "bool" else values.astype(dtype)


def mask(shape=(24, 32)):
    return (image(shape, sigma=2) // 52 * 7).astype("uint16")


def section(shift=(0, 0)):
    """Return an image with enough texture to be matched."""
    return np.roll(image((200, 200), sigma=2), shift, (0, 1))[20:180, 20:180]


def with_depth(points, depths):
    return np.column_stack([np.broadcast_to(depths, len(points)), points])


def layer(kind, place="plain"):
    from napari import layers  # noqa: PLC0415 - the command lines need no napari

    where = dict(PLACES[place], name=kind)
    if kind in ("stack", "mask stack", "points 3d"):
        leading = {"scale": 2, "translate": 1, "units": "um"}
        where |= {key: (leading[key], *where[key]) for key in leading if key in where}
    big = image((48, 64))
    return {
        "grey": lambda: layers.Image(image(dtype="uint16"), colormap="green", **where),
        "float": lambda: layers.Image(image(dtype="float32"), **where),
        "rgb": lambda: layers.Image(image((24, 32, 3)), rgb=True, **where),
        "rgba": lambda: layers.Image(image((24, 32, 4)), rgb=True, **where),
        "stack": lambda: layers.Image(image((5, 24, 32)), **where),
        "lazy": lambda: layers.Image(da.from_array(image(), chunks=16), **where),
        "pyramid": lambda: layers.Image([big, big[::2, ::2]], multiscale=True, **where),
        "mask": lambda: layers.Labels(mask(), **where),
        "mask stack": lambda: layers.Labels(mask((5, 24, 32)), **where),
        "points": lambda: layers.Points(SRC, features={"n": list("abcdef")}, size=3, **where),
        "points 3d": lambda: layers.Points(with_depth(SRC, [0, 1, 2, 3, 4, 2]), **where),
        "shapes": lambda: layers.Shapes([SRC[:2], SRC[2:]], shape_type=["line", "path"], **where),
        "vectors": lambda: layers.Vectors(np.stack([SRC, DST - SRC], axis=1), **where),
    }[kind]()


def points(data, **where):
    from napari.layers import Points  # noqa: PLC0415

    return Points(data, **where)


NAMES = {f.__name__: f for f in (image, mask, section, with_depth, layer, points)}
NAMES |= {"SRC": SRC, "DST": DST, "CORNERS": CORNERS, "da": da}


def write_files(folder):
    folder.mkdir()
    _write_photographs(folder)
    _write_tiffs(folder)
    _write_zarr(folder / "store.ome.zarr")
    _write_tables(folder)


def _write_photographs(folder):
    grey, rgb = Pillow.fromarray(image()), Pillow.fromarray(image((24, 32, 3)))
    sideways = Pillow.Exif()
    sideways[274] = 6
    grey.save(folder / "grey.png")
    grey.save(folder / "scan.png", dpi=(300, 300))
    grey.save(folder / "fax.tif", dpi=(200, 100))
    rgb.save(folder / "scan.jpg", dpi=(600, 600))
    rgb.save(folder / "scan.tif", dpi=(300, 300))
    rgb.save(folder / "sideways.jpg", exif=sideways, dpi=(72, 72))
    rgb.quantize(8).save(folder / "palette.png")
    Pillow.fromarray(image((24, 32, 4))).save(folder / "rgba.png")
    Pillow.fromarray(image(dtype="uint16")).save(folder / "deep.png")
    Pillow.fromarray(image(dtype="bool")).save(folder / "bits.png")
    Pillow.fromarray(section()).save(folder / "fixed.png")
    Pillow.fromarray(section((4, -6))).save(folder / "moving.png")
    (folder / "damaged.png").write_bytes((folder / "grey.png").read_bytes()[:60])


def _write_tiffs(folder):
    def write(name, data, **keywords):
        tifffile.imwrite(folder / name, data, **keywords)

    stack, fiji = image((5, 24, 32), "uint16"), {"imagej": True, "resolution": (2, 2)}
    sizes = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 2.0}
    write("float.tif", image(dtype="float32"))
    write("signed.tif", image(dtype="int16"))
    write("mask.tif", mask())
    write("stack.tif", stack)
    write("three.tif", stack[:3], photometric="minisblack")
    write("planar.tif", stack[:3], photometric="rgb", planarconfig="separate")
    write("white.tif", image(), photometric="miniswhite")
    write("tiled.tif", image((48, 64)), tile=(16, 16), compression="zlib")
    write("fiji.tif", stack[0], metadata={"unit": "um"}, **fiji)
    write("fiji-z.tif", stack, metadata={"unit": "um", "spacing": 2, "axes": "ZYX"}, **fiji)
    movie = {"unit": "um", "finterval": 3, "axes": "TCYX"}
    write("fiji-tc.tif", image((3, 2, 24, 32)), metadata=movie, **fiji)
    write("volume.ome.tif", stack, metadata={"axes": "ZYX", **sizes})
    channels = {"axes": "CZYX", "Channel": {"Name": ["DAPI", "GFP"]}, **sizes}
    write("channels.ome.tif", image((2, 5, 24, 32)), metadata=channels)
    oblong = {"axes": "YX", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.5}
    write("oblong.ome.tif", image(), metadata=oblong)


def _write_zarr(path):
    group = zarr.open_group(path, mode="w", zarr_format=2)
    group.create_array("0", data=image((5, 24, 32)))
    scale = {"type": "scale", "scale": [2, 0.5, 0.5]}
    group.attrs["multiscales"] = [
        {
            "version": "0.4",
            "axes": [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"],
            "datasets": [{"path": "0", "coordinateTransformations": [scale]}],
        }
    ]


def _write_tables(folder):
    def write(name, header, rows, separator=","):
        lines = [separator.join(map(str, row)) for row in rows]
        (folder / name).write_text("\n".join([header, *lines]).lstrip("\n") + "\n", "utf-8")

    xy, pairs = SRC[:, ::-1], np.hstack([SRC[:, ::-1], DST[:, ::-1]])
    numbered = [(n + 1, *point) for n, point in enumerate(xy)]
    write("napari.csv", "index,axis-0,axis-1", [(n, *point) for n, point in enumerate(SRC)])
    write("napari-z.csv", "index,axis-0,axis-1,axis-2", [(n, 2, *p) for n, p in enumerate(SRC)])
    write("imagej.csv", " ,X,Y", numbered)
    write("regions.csv", " ,Area,X,Y", [(n, 12, x, y) for n, x, y in numbered])
    write("qupath.tsv", "Name\tCentroid X µm\tCentroid Y µm", numbered, "\t")
    write("commas.csv", "x;y", [[str(v).replace(".", ",") for v in point] for point in xy], ";")
    write("bare.txt", "", SRC, " ")
    write("corners.csv", "row,column", CORNERS)
    write("corners-imagej.csv", " ,X,Y", numbered[:4])
    write("bigwarp.csv", "", [(f"Pt-{n}", "true", *pair) for n, pair in enumerate(pairs)])
    write("pairs.csv", "movingX,movingY,fixedX,fixedY", pairs)
    qgis = [(c, -d, a, -b, 1) for a, b, c, d in pairs]
    write("qgis.points", "mapX,mapY,sourceX,sourceY,enable", qgis)
    matrix = [(1, 0.1, 2), (-0.05, 1, 3), (0, 0, 1)]
    write("affinder.txt", "", matrix)
    write("spaces.txt", "", matrix, " ")
    write("volume.txt", "", [(1, 0, 0, 1), (0, 1, 0.1, 2), (0, 0, 1, 3), (0, 0, 0, 1)], " ")
    np.save(folder / "matrix.npy", matrix)
    (folder / "other.json").write_text(json.dumps({"format": "other"}), "utf-8")
