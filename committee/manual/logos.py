"""The house's logo. Only its pixels are kept, as a small PNG in base64."""

import base64
import hashlib
from io import BytesIO

from PIL import Image, ImageOps

from mam.core.errors import Refused
from mam.core.messages import Message, msg

MEGABYTES = 2
MOST_BYTES = MEGABYTES * 2**20
LONGEST_SIDE = 5000
# What is stored fits in this many pixels, which print sharply at the size of the cover's logo.
BOX = (720, 300)
_JPEG_SCAN, _JPEG_END = b"\xff\xda", b"\xff\xd9"


def from_upload(content: bytes) -> str:
    if len(content) > MOST_BYTES:
        raise Refused(msg("The logo's file has over %(most)s MB.", most=MEGABYTES))
    image = ImageOps.exif_transpose(_read(content, ("PNG", "JPEG"))).convert("RGBA")
    image.thumbnail(BOX)
    paper = Image.new("RGB", image.size, "white")
    paper.paste(image, mask=image)
    paper.save(output := BytesIO(), "PNG")
    return base64.b64encode(output.getvalue()).decode()


def check_stored(logo: str) -> None:
    """Raise `Refused` unless it is such as `from_upload` gives."""
    try:
        content = base64.b64decode(logo, validate=True)
    except ValueError:
        content = b""
    width, height = _read(content, ("PNG",)).size
    if len(content) > MOST_BYTES or width > BOX[0] or height > BOX[1]:
        raise _too_large(BOX)


def in_words(logo: str) -> Message:
    digest = hashlib.sha256(base64.b64decode(logo)).hexdigest()
    return msg("Image whose SHA-256 starts with %(digest)s", digest=digest[:12])


def _read(content: bytes, formats: tuple[str, ...]) -> Image.Image:
    """Its size is checked before its pixels are unpacked."""
    most = (LONGEST_SIDE, LONGEST_SIDE)
    try:
        image = Image.open(BytesIO(content), formats=formats)
        if max(image.size) > LONGEST_SIDE:
            raise _too_large(most)
        _require_whole(content)
        image.load()
    except Image.DecompressionBombError:
        raise _too_large(most) from None
    except (OSError, SyntaxError, ValueError):
        raise Refused(msg("The logo must be a PNG or JPEG image, and not a damaged one.")) from None
    return image


def _require_whole(content: bytes) -> None:
    """WeasyPrint tells Pillow, for the whole process, to load files that were cut short."""
    image = Image.open(BytesIO(content))
    image.verify()
    if image.format != "PNG" and _JPEG_END not in content.rpartition(_JPEG_SCAN)[2]:
        raise OSError("The JPEG has no end.")


def _too_large(most: tuple[int, int]) -> Refused:
    width, height = most
    return Refused(msg("The logo has over %(x)s × %(y)s pixels.", x=width, y=height))
