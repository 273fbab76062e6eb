"""Every format of light curves. `curve_files` is the way in."""
