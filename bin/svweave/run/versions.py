"""The versions of the software that a run used."""

import hashlib
import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

from svweave import __version__

NEXTFLOW = "Nextflow"
_LIBRARIES = ("cyvcf2", "edlib", "isal", "mappy", "multiqc", "numba", "numpy", "pysam")


def software_versions() -> dict[str, str]:
    return {"svweave": __version__, "python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


def code_digest() -> str:
    """Also tells apart two checkouts that have one version number."""
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join([repr(software_versions()).encode(), *map(Path.read_bytes, sources)])).hexdigest()


def as_yaml(versions: Mapping[str, str]) -> str:
    """As nf-core writes them: the tools, then the workflow. They are quoted, or YAML would read 3.10 as 3.1."""
    workflow = {name: versions[name] for name in ("svweave", NEXTFLOW) if name in versions}
    tools = {name: number for name, number in versions.items() if name not in workflow}
    return "".join(
        f"{group}:\n" + "".join(f"  {name}: {json.dumps(number)}\n" for name, number in members.items())
        for group, members in (("SVWEAVE", tools), ("Workflow", workflow))
    )
