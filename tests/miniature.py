"""A private copy of the workflow with a miniature config, for end-to-end tests."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import yaml
from builders import distance_rows

from candlewick.core import files
from candlewick.core.paths import ROOT
from candlewick.data import download, registry
from candlewick.inference.posterior import Posterior

# Near-infrared training on the published fits, with the fewest draws.
QUICK_NIR = {
    "dataset": "mandel2009_tables",
    "model": "nir",
    "options": {
        "bands": {"H": {}},
        "gibbs": {"chains": 2, "warmup": 20, "draws": 20, "thin": 1, "max_extensions": 0},
        "cross_validation": {"replicates": 2},
    },
}


def cache_spectra():
    """Near-infrared runs need them. They come from the package index, and never from GitHub."""
    download.archive(registry.collections()["hsiao_filters"].package)


class Miniature:
    python = sys.executable
    command = ("snakemake", "--cores", "2")
    library = None  # the folder to import `candlewick` from, if the command needs it
    detached = False  # in a process group of its own, which a test may kill

    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results"
        for name in ("workflow", "resources", "envs"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "Snakefile", folder)
        np.savetxt(folder / "matrix.txt", 0.01 * np.eye(60) + 0.001)
        mirrored = folder / "mirror" / "us" / "data" / ("a" * 40) / "distances.csv"
        files.write_text(mirrored, distance_rows().to_csv(index=False))
        pinned = {"repo": "us/data", "commit": "a" * 40, "path": mirrored.name}
        self.config = {
            "sampler": {"chains": 2},
            "datasets": {
                "survey": {"simulator": "unity", "options": {"scale": 0.15}},
                "public": {
                    "file": pinned | {"sha256": files.sha256(mirrored)},
                    "covariance": "matrix.txt",
                    "credit": "<script>us</script>",
                },
            },
            "analyses": {
                # Far too short to converge, on purpose.
                "short": {
                    "dataset": "survey",
                    "model": "unity",
                    "sampler": {"warmup": 60, "draws": 25, "max_extensions": 1, "max_treedepth": 4},
                },
                "classic": {
                    "dataset": "public",
                    "model": "chi2",
                    "cuts": {"z": {"min": 0.021}},
                    "sampler": {"draws": 2000},
                },
            },
        }

    def attempt(self, *arguments, **config):
        """Run, whether or not that succeeds."""
        files.write_text(self.folder / "config/config.yaml", yaml.safe_dump(self.config | config))
        places = {"CANDLEWICK_MIRROR": "mirror", "PYTHONPATH": self.library}
        return subprocess.run(
            [self.python, "-m", *self.command, *arguments],
            cwd=self.folder,
            env=os.environ | {key: str(self.folder / name) for key, name in places.items() if name},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
            start_new_session=self.detached,
        )

    def run(self, *arguments, **config):
        done = self.attempt(*arguments, **config)
        assert done.returncode == 0, done.stdout[-4000:]
        return done.stdout

    def jobs(self, *targets, **config):
        """The jobs that the next run would start, each as its rule and the wildcards' values."""
        listing = self.run(*targets, "--dry-run", **config)
        found = set()
        for entry in re.split(r"^ *(?:local)?rule ", listing, flags=re.MULTILINE)[1:]:
            wildcards = "".join(re.findall(r"wildcards: (.*)", entry))
            found.add(" ".join([entry.split(":")[0], *re.findall(r"=([^,]+)", wildcards)]))
        return found - {"all"}

    def pending(self, **config):
        """Rule -> how many jobs the next run would start."""
        counts = re.findall(r"^(\w+) +(\d+)$", self.run("--dry-run", **config), flags=re.MULTILINE)
        return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}

    @contextmanager
    def edited(self, name):
        path = self.folder / name
        content, before = path.read_bytes(), path.stat()
        path.write_bytes(content + b"\n")
        try:
            yield
        finally:
            path.write_bytes(content)
            os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def draws(self, analysis):
        posterior = Posterior.read(self.results / analysis / "posterior.nc")
        return {name: values.tolist() for name, values in posterior.draws.items()}

    def summary(self, analysis):
        return json.loads((self.results / analysis / "summary.json").read_text())


def only_chi2(folder):
    """The cheapest fit, of a pinned table with a local covariance."""
    workflow = Miniature(folder)
    workflow.config["engine"] = "stanli"
    del workflow.config["analyses"]["short"]
    workflow.config["analyses"]["classic"]["sampler"] = {
        "warmup": 50,
        "draws": 30,
        "max_extensions": 1,
    }
    return workflow
