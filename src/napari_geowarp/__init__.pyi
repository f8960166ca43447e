from . import layers as layers
from .arrays.geometry import rectify as rectify
from .arrays.geometry import rescale as rescale
from .arrays.geometry import resize as resize
from .arrays.geometry import rotate as rotate
from .arrays.geometry import warp as warp
from .arrays.intensity import pixelate as pixelate
from .arrays.intensity import quantize as quantize
from .arrays.intensity import tone as tone
from .compiled.engine_choice import use_engine as use_engine
from .core.errors import GeowarpError as GeowarpError
from .core.fitting.estimation import Fit as Fit
from .core.fitting.estimation import estimate as estimate
from .core.geometry.horizon import expanded_canvas as expanded_canvas
from .core.geometry.matrix_transform import Transform as Transform
from .core.geometry.thin_plate_spline import ThinPlate as ThinPlate
from .files.recipe_json import read_recipe as read_recipe
from .files.recipe_json import write_recipe as write_recipe
from .files.tables.matrices import read_transform as read_transform
from .files.tables.matrices import write_transform as write_transform
from .files.tables.pairs import read_pairs as read_pairs
from .files.tables.pairs import write_pairs as write_pairs
from .files.tables.points import read_points as read_points
from .files.tables.points import write_points as write_points
from .matching import match as match
from .matching import snap as snap

__version__: str
