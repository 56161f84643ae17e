#!/usr/bin/env python3
"""Install Nextflow from its Maven artifacts into .tools/, and print the launcher's path. Needs Java 17 and Maven.

The official installer is simpler where its site can be reached; this one needs only a Maven repository.
"""

import shlex
import subprocess
import sys
from pathlib import Path

TOOLS = Path(__file__).resolve().parent.parent / ".tools"
# The oldest release that the pipeline supports, and the first with `nextflow lint`.
OLDEST, WITH_LINT = "24.10.0", "25.04.0"
# That release's own helper libraries were not published; a patch release's were.
HELPER_VERSIONS = {WITH_LINT: "25.04.4"}
# Nextflow's serialiser and file systems reach into these packages of the JDK.
OPENED = (
    *("java.lang", "java.io", "java.net", "java.nio", "java.nio.file.spi", "java.util", "java.util.regex"),
    *("java.util.concurrent.atomic", "java.util.concurrent.locks", "jdk.internal.misc", "sun.nio.ch", "sun.nio.fs"),
    *(f"sun.net.www.protocol.{scheme}" for scheme in ("file", "ftp", "http", "https")),
)


def element(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children)}</{name}>"


def coordinates(group: str, artifact: str, version: str = "") -> str:
    return (
        element("groupId", group) + element("artifactId", artifact) + (element("version", version) if version else "")
    )


def project_file(version: str) -> str:
    """Direct dependencies win over the versions that Nextflow asks for. lib-trace, for Seqera's services, is
    unpublished.
    """
    without_trace = element("exclusions", element("exclusion", coordinates("io.seqera", "lib-trace")))
    versions = {"nextflow": version} | dict.fromkeys(("nf-commons", "nf-httpfs"), HELPER_VERSIONS.get(version, version))
    wanted = (element("dependency", coordinates("io.nextflow", *item), without_trace) for item in versions.items())
    return element(
        "project",
        element("modelVersion", "4.0.0"),
        coordinates("svweave", "tools", "0"),
        element("dependencies", *wanted),
    )


def install(version: str) -> Path:
    """The launcher is written anew each time, so that an earlier install gets today's options."""
    launcher = TOOLS / f"nextflow-{version}" / "nextflow"
    folder = launcher.parent
    if not launcher.exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "pom.xml").write_text(project_file(version))
        goal = ["dependency:copy-dependencies", "-DincludeScope=runtime", "-DoutputDirectory=jars"]
        subprocess.run(["mvn", "-B", "-q", *goal], cwd=folder, stdout=sys.stderr.fileno(), check=True)
    java = ["java", "-Dfile.encoding=UTF-8", "-XX:TieredStopAtLevel=1", "-cp", f"{folder}/jars/*"]
    java += [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in OPENED]
    settings = 'NXF_PLUGINS_DEFAULT=false NXF_OFFLINE="${NXF_OFFLINE:-true}" NXF_CLI="nextflow $*"'
    launcher.write_text(f'#!/bin/sh\n{settings} exec {shlex.join(java)} nextflow.cli.Launcher "$@"\n')
    launcher.chmod(0o755)
    return launcher


if __name__ == "__main__":
    print(install(sys.argv[1] if len(sys.argv) > 1 else OLDEST))
