"""A user's floor plan, as a picture with a place on the site."""

import io
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from PIL import Image, ImageOps

from planner.model import InputError
from planner.model.files import StrPath, read_bytes
from planner.model.limits import MAX_LENGTH_M

MAX_SIDE_PX = 4096  # the largest canvas that every phone draws

_KINDS = ("PNG", "JPEG", "WEBP", "GIF", "BMP", "TIFF")


@dataclass(frozen=True)
class FloorPlan:
    """`extent` is (left, bottom, right, top) in the site's own coordinates, where the user gave it."""

    image: Image.Image
    is_photo: bool
    extent: tuple[float, ...] | None


def read_floor_plan(path: StrPath, extent: Sequence[float] | None, geographic: bool) -> FloorPlan:
    if extent is not None:
        _check_extent(extent, geographic)
    data = read_bytes(path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(data), formats=_KINDS) as opened,
        ):
            picture: Image.Image = opened
            if opened.mode.startswith("I;16"):  # Pillow cannot shrink it, and would clip it to white
                picture = opened.convert("I").point(lambda level: level / 256)
            picture.thumbnail((MAX_SIDE_PX, MAX_SIDE_PX))
            upright = ImageOps.exif_transpose(picture)
            image = Image.new("RGB", upright.size, "white")  # a new picture, without the file's metadata
            image.paste(colours := upright.convert("RGBA"), mask=colours)
            return FloorPlan(image, opened.format == "JPEG", None if extent is None else tuple(extent))
    except Image.DecompressionBombError as error:
        raise InputError(f"the picture is too large; scale it to {MAX_SIDE_PX} pixels", path) from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError("cannot read this as a picture; save it as PNG or JPEG", path) from error


def _check_extent(extent: Sequence[float], geographic: bool) -> None:
    if len(extent) == 4 and all(math.isfinite(edge) and abs(edge) <= MAX_LENGTH_M for edge in extent):
        left, bottom, right, top = extent
        on_earth = left != right and max(abs(left), abs(right)) <= 180 and max(abs(bottom), abs(top)) < 90
        if bottom < top and (on_earth if geographic else left < right):
            return
    form = "WEST,SOUTH,EAST,NORTH in degrees" if geographic else "LEFT,BOTTOM,RIGHT,TOP in metres"
    raise InputError(f"the floor plan's extent must be {form}, not {','.join(f'{e:g}' for e in extent)}")
