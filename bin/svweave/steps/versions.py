"""The versions of the software that a run used."""

import platform
from importlib.metadata import version

from svweave import __version__

_LIBRARIES = ("cyvcf2", "edlib", "isal", "mappy", "multiqc", "numba", "numpy", "pysam")


def software_versions() -> dict[str, str]:
    return {"svweave": __version__, "python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
