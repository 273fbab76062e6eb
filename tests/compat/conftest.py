import io
import subprocess
import tarfile

import pytest

from candlewick.core.paths import ROOT

RELEASES = ["a44a2bb", "d3e1017"]


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """The folder of a released commit, taken from git's history."""
    done = subprocess.run(["git", "-C", ROOT, "archive", request.param], capture_output=True)
    if done.returncode:
        pytest.skip(f"this copy has no git history back to {request.param}")
    folder = tmp_path_factory.mktemp("release") / request.param
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder
