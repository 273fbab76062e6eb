"""The paper's symbols, in the TeX that both LaTeX and Matplotlib read."""

_SHAPES = {
    "d_over_alpha": r"d/\alpha",
    "r_over_beta": r"r/\beta",
    "alpha": r"\alpha",
    "beta": r"\beta",
}


def symbol(name: str) -> str:
    """For a band (Ks), its peak (Ks0), its absolute magnitude (MKs) or a shape (alpha_J)."""
    shape, _, band = name.rpartition("_")
    if shape:
        return _SHAPES[shape] if band == "J" else f"({_SHAPES[shape]})_{{{symbol(band)}}}"
    if name.startswith("M") and len(name) > 1:
        return f"M_{{{symbol(name[1:])}}}"
    if name.endswith("0"):
        return "K_{s0}" if name == "Ks0" else f"{name[:-1]}_0"
    return "K_s" if name == "Ks" else name
