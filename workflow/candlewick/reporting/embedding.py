"""A figure made small enough to lie inside a page."""

import base64
import io
from dataclasses import dataclass
from pathlib import Path

from PIL import Image


@dataclass(frozen=True)
class Embedded:
    uri: str
    width: int
    height: int


def embed(png: Path) -> Embedded:
    """In 256 colours, which takes a third of the bytes and keeps every pixel in place."""
    with Image.open(png) as image:
        reduced = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    # The paper is averaged with the faintest inks, and would show as a grey box.
    reduced.putpalette([255 if level > 251 else level for level in reduced.getpalette() or []])
    stream = io.BytesIO()
    reduced.save(stream, "png")
    encoded = base64.b64encode(stream.getvalue()).decode()
    return Embedded(f"data:image/png;base64,{encoded}", *reduced.size)
