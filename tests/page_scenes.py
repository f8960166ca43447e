"""Made photographs of pages, with known corners. They are drawn without the package's help."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from scipy.spatial.transform import Rotation
from skimage import data

# What each kind of scene has, beyond a printed page on a random desk.
KINDS = {
    "plain": {},
    "pale desk": {"desk": "pale"},
    "white desk": {"desk": "white"},
    "wood grain": {"desk": "wood"},
    "tiles": {"desk": "tiles"},
    "stripes": {"desk": "stripes"},
    "gravel": {"desk": "gravel"},
    "clutter": {"desk": "photo", "objects": 4},
    "desk's edge": {"objects": 3, "desk_edge": True},
    "hard shadow": {"shadow": True},
    "clipboard": {"board": True},
    "table": {"content": "table"},
    "table, pale desk": {"content": "table", "desk": "pale"},
    "photo on page": {"content": "photo"},
    "cover": {"content": "cover"},
    "finger": {"finger": True},
    "rounded card": {"content": "card", "size": (0.3, 0.6), "aspect": 1.58, "radius": 0.06},
    "corner outside": {"outside": True},
    "receipt": {"aspect": 0.36, "curl": 0.012},
    "curled": {"curl": 0.02, "shadow": True},
    "folded": {"fold": 0.035},
    "crumpled": {"crumple": 0.007, "aspect": 0.45},
    "crumpled, pale desk": {"crumple": 0.005, "desk": "pale", "shadow": True},
    "letterhead": {"content": "letterhead"},
    "table, white desk": {"content": "table", "desk": "white"},
    "dark sign": {"content": "sign", "desk": "pale", "aspect": 1.5},
    "gel": {"content": "gel", "desk": "black", "aspect": 1.3},
    "screen": {"content": "table", "board": True, "aspect": 1.6},
}
DESKS = ["wood", "tiles", "stripes", "gravel", "pale", "plain"]
_SQUARE = np.array([(0, 0), (0, 1), (1, 1), (1, 0)], float)


def scene(kind, seed=0, shape=(600, 800)):
    """Return an RGB photograph, and its page's corners clockwise."""
    rng = np.random.default_rng([seed, *kind.encode()])
    given = KINDS[kind]
    aspect = given.get("aspect", rng.choice([0.707, 0.77, 1.41]))
    corners = _view(rng, shape, aspect, given)
    photo = _desk(rng, shape, given.get("desk", rng.choice(["wood", "plain"])))
    _add_objects(rng, photo, given)
    u, v = _page_coordinates(corners, shape)
    if curl := given.get("curl"):  # the sides bow, and the corners stay
        bows = rng.uniform(-4 * curl, 4 * curl, 2)
        u, v = u + bows[0] * aspect * v * (1 - v), v + bows[1] / max(aspect, 0.7) * u * (1 - u)
    if fold := given.get("fold"):
        kink = rng.choice([-1, 1]) * fold * np.interp(u, (0, rng.uniform(0.3, 0.7), 1), (0, 1, 0))
        v = v + kink / aspect
    if crumple := given.get("crumple"):
        fading = np.minimum(8 * np.hypot(np.abs(u - 0.5) - 0.5, np.abs(v - 0.5) - 0.5), 1)
        u, v = (
            w + s * crumple * fading * _noise(rng, shape, (12, 16))
            for w, s in ((u, 1), (v, 1 / aspect))
        )
    if given.get("board"):
        colour = [(0.5, 0.33, 0.18), (0.08, 0.08, 0.09), (0.15, 0.25, 0.55)][rng.integers(3)]
        _lay(rng, photo, _coverage((u + 0.13) / 1.2, (v + 0.08) / 1.16, aspect, 0.04), colour)
    content = _content(rng, given.get("content", "text"), aspect)
    at = u * content.shape[0], v * content.shape[1]
    sheet = [
        ndimage.map_coordinates(c, at, order=1, mode="nearest") for c in content.T.swapaxes(1, 2)
    ]
    _lay(rng, photo, _coverage(u, v, aspect, given.get("radius", 0)), np.dstack(sheet))
    if kind == "clipboard":
        _lay(rng, photo, _coverage((u + 0.1) / 0.16, (v - 0.33) / 0.34, 2, 0.1), (0.6, 0.6, 0.62))
    if given.get("finger"):
        tip = corners[rng.integers(4)]
        inward = corners.mean(axis=0) - tip
        finger = _capsule(shape, tip + 0.12 * inward, tip - 2 * inward, 0.045 * min(shape))
        _lay(rng, photo, finger, (0.8, 0.58, 0.48))
    return _photographed(rng, photo, given.get("shadow")), corners


def empty_scene(desk, seed=0, shape=(600, 800)):
    """Return a photograph of a desk with no page on it."""
    rng = np.random.default_rng([seed, *desk.encode()])
    photo = _desk(rng, shape, desk)
    _add_objects(rng, photo, {"objects": seed % 4, "desk_edge": seed % 3 == 1})
    return _photographed(rng, photo, seed % 2)


def worst_corner(found, corners):
    """Return the largest distance from a true corner to the nearest that was found."""
    return np.linalg.norm(found[:, None] - corners, axis=-1).min(axis=0).max()


def _view(rng, shape, aspect, given):
    """Return the corners that a pinhole camera sees."""
    while True:
        angles = *rng.uniform(-28, 28, 2), rng.choice([rng.normal(0, 5), rng.uniform(-45, 45)])
        flat = np.column_stack([(_SQUARE - 0.5) * (1, aspect), np.zeros(4)]) / max(aspect, 1)
        space = Rotation.from_euler("xyz", angles, degrees=True).apply(flat)
        seen = space[:, :2] / (space[:, 2:] + 1.6)
        sizes = (0.9, 1.1) if given.get("outside") else given.get("size", (0.5, 0.9))
        seen *= rng.uniform(*sizes) / (np.ptp(seen, axis=0) / shape).max()
        corners = seen + shape * rng.uniform(0.42, 0.58, 2)
        beyond = np.sort((np.abs(corners / shape - 0.5) - 0.5).max(axis=1))
        if given.get("outside"):
            if 0.01 < beyond[3] < 0.05 and beyond[2] < -0.03:
                return corners
        elif beyond[3] < -0.02:
            return corners


def _page_coordinates(corners, shape):
    """Return where each pixel lies on the page, from 0 to 1 down and across."""
    equations = [
        row
        for (r, c), (u, v) in zip(corners, _SQUARE, strict=True)
        for row in ([r, c, 1, 0, 0, 0, -u * r, -u * c], [0, 0, 0, r, c, 1, -v * r, -v * c])
    ]
    matrix = np.append(np.linalg.solve(equations, _SQUARE.ravel()), 1).reshape(3, 3)
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    u, v, w = (a * rows + b * columns + c for a, b, c in matrix)
    return u / np.maximum(w, 1e-3), v / np.maximum(w, 1e-3)


def _coverage(u, v, aspect, radius):
    """Return how much of each pixel a rounded rectangle covers."""
    down, across = np.abs(u - 0.5) - 0.5 + radius, (np.abs(v - 0.5) - 0.5) * aspect + radius
    distance = (
        np.hypot(down.clip(0), across.clip(0)) + np.maximum(down, across).clip(max=0) - radius
    )
    return np.clip(0.5 - distance / (np.hypot(*np.gradient(distance)) + 1e-9), 0, 1)


def _capsule(shape, start, end, radius):
    rows, columns = (a - s for a, s in zip(np.ogrid[: shape[0], : shape[1]], start, strict=True))
    down, right = end - start
    along = np.clip((rows * down + columns * right) / (down**2 + right**2), 0, 1)
    return np.clip(radius - np.hypot(rows - along * down, columns - along * right), 0, 1)


def _lay(rng, photo, coverage, colours):
    """Put a thing on the desk, with the shadow that it casts."""
    size = len(photo) / 600
    shadow = np.roll(coverage, np.rint(rng.uniform(-2.5, 2.5, 2) * size).astype(int), (0, 1))
    photo *= (
        1 - rng.uniform(0.15, 0.4) * ndimage.uniform_filter(shadow, int(6 * size) | 1)[..., None]
    )
    photo += coverage[..., None] * (np.asarray(colours, np.float32) - photo)


def _noise(rng, shape, cells):
    coarse = Image.fromarray(rng.normal(size=cells).astype(np.float32))
    return np.asarray(coarse.resize(shape[::-1], Image.Resampling.BICUBIC))


def _resized(image, shape):
    return np.asarray(Image.fromarray(image).convert("RGB").resize(shape[::-1])) / np.float32(255)


def _desk(rng, shape, kind):
    if kind in ("gravel", "photo"):
        choices = [data.gravel, data.grass] if kind == "gravel" else [data.coffee, data.astronaut]
        return _resized(choices[rng.integers(2)](), shape) * rng.uniform(0.75, 1, 3).astype("f")
    rows, columns = (axis / shape[0] for axis in np.ogrid[: shape[0], : shape[1]])
    angle = rng.choice([rng.normal(0, 0.05), rng.uniform(0, np.pi)])
    a = (rows * np.cos(angle) + columns * np.sin(angle)) / (1 + 0.15 * rows)
    b = (columns * np.cos(angle) - rows * np.sin(angle)) / (1 + 0.15 * rows)
    shade, colour = 1 + 0.012 * _noise(rng, shape, (90, 120)), rng.uniform(0.15, 0.6, 3)
    if kind == "wood":
        colour = np.array([0.8, 0.62, 0.42]) * rng.uniform(0.5, 1.1)
        across = (a + 2 + 0.008 * _noise(rng, shape, (4, 5))) * 130
        shade = shade + 0.07 * np.interp(across, np.arange(600), rng.normal(size=600))
        shade = shade * np.where(a % 0.37 < 0.005, 0.6, 1)
    elif kind == "tiles":
        colour, size = rng.uniform(0.5, 0.75) + rng.normal(0, 0.03, 3), rng.uniform(0.12, 0.45)
        tones = rng.normal(1, 0.04, (40, 40))[(a // size).astype(int), (b // size).astype(int)]
        shade = shade * np.where(
            np.minimum(a % size, b % size) < 0.01, rng.choice([0.5, 1.25]), tones
        )
    elif kind == "stripes":
        size = rng.uniform(0.05, 0.15)
        shade = shade + 0.45 * (a % size < size / 2) + rng.choice([0, 0.3]) * (b % size < size / 2)
    elif kind != "plain":
        level = {"pale": rng.uniform(0.76, 0.84), "white": rng.uniform(0.85, 0.92), "black": 0.05}
        colour = level[kind] + rng.normal(0, 0.008, 3)
    return (shade[..., None] * colour).astype(np.float32)


def _add_objects(rng, photo, given):
    shape = photo.shape[:2]
    if given.get("desk_edge"):
        start, end = rng.uniform(-0.1, 0.03, 2) * shape[0]
        band = _capsule(shape, np.array([start, 0]), np.array([end, shape[1]]), shape[0] / 9)
        _lay(rng, photo, band, rng.uniform(0, 0.3, 3))
    for _ in range(given.get("objects", 0)):  # pens and cups
        start, is_pen = rng.random(2) * shape, rng.random() < 0.6
        end = start + rng.normal(0, 0.3 if is_pen else 0.01, 2) * shape[0]
        _lay(
            rng,
            photo,
            _capsule(shape, start, end, shape[0] * (0.012 if is_pen else 0.1)),
            rng.random(3),
        )


def _content(rng, kind, aspect):
    height, width = 420, round(420 * aspect)
    paper = tuple(int(v) for v in rng.uniform(222, 236) + rng.normal(0, 3, 3))
    tinted = tuple(int(v) for v in rng.uniform(120, 240, 3))
    ground = {"sign": (20, 60, 130), "gel": (70, 70, 70), "card": tinted}.get(kind, paper)
    page = Image.new("RGB", (width, height), ground)
    draw, left, right = ImageDraw.Draw(page), width // 10, width - width // 10
    size = {"sign": 60, "card": 30, "cover": 44}.get(kind, int(rng.integers(8, 15)))
    if kind == "cover":
        page.paste(Image.fromarray(data.rocket()).resize(page.size).point(lambda v: 50 + v))
    font = ImageFont.load_default(size)
    for row in range(40, {"gel": 0, "cover": 130}.get(kind, height - 40 - size), int(size * 1.4)):
        words = "".join(rng.choice(list("etaoinshrdlmw   "), 200))
        line = Image.new("L", (right - left, 2 * size))
        ImageDraw.Draw(line).text((0, 0), words[: rng.integers(40, 200)], 255, font)
        page.paste((240,) * 3 if kind in ("sign", "cover") else (30,) * 3, (left, row), line)
    if kind == "table":
        draw.rectangle((left, 70, right, 380), paper, (10, 10, 10), 3)
        draw.rectangle((left, 70, right, 100), (90, 110, 160))
        for row in range(100, 380, 35):
            draw.line((left, row, right, row), (10, 10, 10))
        for column in np.linspace(left, right, 5):
            draw.line((column, 70, column, 380), (10, 10, 10))
    elif kind == "photo":
        page.paste(Image.fromarray(data.coffee()).resize((right - left, 260)), (left, 40))
    elif kind == "letterhead":
        draw.rectangle((0, 0, width, rng.integers(30, 90)), (150, 30, 40))
    elif kind == "card":
        draw.rectangle((0, 50, width, 120), (25, 25, 25))
    elif kind == "gel":
        for column in range(left, right, 50):
            for row in rng.integers(40, 380, 5):
                draw.rectangle((column, row, column + 34, row + 6), (220, 220, 220))
    return np.asarray(page) / np.float32(255)


def _photographed(rng, photo, has_shadow):
    """Add uneven light, blur, noise and JPEG's artefacts."""
    shape = photo.shape[:2]
    light = 0.95 + 0.06 * _noise(rng, shape, (3, 3))
    if has_shadow:
        start = rng.uniform(0.3, 0.7, 2) * shape
        shadow = _capsule(shape, start, start + rng.normal(size=2) * 9999, shape[0] / 4)
        light *= 1 - 0.4 * ndimage.uniform_filter(shadow, rng.choice([3, 9, 25]))
    sigma = rng.uniform(0.5, 1.1) * np.sqrt(shape[0] / 600)
    photo = ndimage.gaussian_filter(photo * light[..., None], (sigma, sigma, 0))
    photo += 0.01 * rng.standard_normal(photo.shape, np.float32)
    file = io.BytesIO()
    Image.fromarray((photo.clip(0, 1) * 255).astype(np.uint8)).save(file, "jpeg", quality=85)
    return np.asarray(Image.open(file))
