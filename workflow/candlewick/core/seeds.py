"""Seeds that depend on the config's seed and a job's name, never on scheduling."""

import hashlib


def derive(seed: int, *job: object) -> int:
    """A positive 31-bit seed, the range that both Stan engines accept."""
    digest = hashlib.sha256("/".join(map(str, (seed, *job))).encode()).digest()
    return int.from_bytes(digest[:8], "big") % (2**31 - 1) + 1
