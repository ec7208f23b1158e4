"""The user's logo, as the title page takes it."""

from pathlib import Path

from PIL import Image, ImageOps

from aemcore.errors import InputError

LARGEST = (1200, 600)  # pixels


def save_logo(source: Path, path: Path) -> None:
    """Save it as a PNG on white."""
    try:
        with Image.open(source, formats=["PNG", "JPEG"]) as picture:
            logo = ImageOps.exif_transpose(picture).convert("RGBA")
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise InputError(
            f"{source}: `report.logo` cannot be read as a PNG or JPEG picture. Save it as one, "
            "at no more than a few thousand pixels a side."
        ) from None
    logo.thumbnail(LARGEST)
    Image.alpha_composite(Image.new("RGBA", logo.size, "white"), logo).convert("RGB").save(path)
