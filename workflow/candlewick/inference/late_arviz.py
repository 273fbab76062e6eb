"""ArviZ, imported on first use: that takes seconds, and most jobs never need it."""

import tempfile
from functools import cache
from typing import Any
from unittest.mock import patch


@cache
def arviz() -> Any:
    try:
        import arviz
    except OSError:
        # Its import writes a date under the home folder, which a cluster's nodes may not allow,
        # and through a scratch name for which parallel jobs race.
        with (
            tempfile.TemporaryDirectory() as scratch,
            patch("platformdirs.user_cache_dir", return_value=scratch),
        ):
            import arviz
    return arviz
