"""svweave as facilities install it. These are slow, and the first three need root; each has its own make target."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from helpers import ROOT, text_of
from pipeline.launching import comparable, nextflow

pytestmark = pytest.mark.deployment
BASE, IMAGE = "localhost/svweave-test-base", "localhost/svweave-test"
# Debian's packages install daemons outside a user's PATH.
SYSTEM_PATH = f"{os.environ['PATH']}:/usr/sbin"


def shell(*words, **options):
    subprocess.run([str(word) for word in words], check=True, **options)


def require(programs, packages):
    missing = [name for name in programs if not shutil.which(name, path=SYSTEM_PATH)]
    assert os.geteuid() == 0 and not missing, f"run this as root, after: apt-get install {packages}"


def build_image(folder):
    """On a base from debootstrap, so that no image has to be pulled."""
    if subprocess.run(["podman", "image", "exists", BASE]).returncode:
        shell("debootstrap", "--variant=minbase", "bookworm", folder / "root", env={**os.environ, "PATH": SYSTEM_PATH})
        # A site's own certificates, for its package mirrors.
        certificates = "usr/local/share/ca-certificates"
        shutil.copytree(f"/{certificates}", folder / "root" / certificates, dirs_exist_ok=True)
        shell("tar", "-C", folder / "root", "-cf", folder / "base.tar", ".")
        shell("podman", "import", folder / "base.tar", BASE)
    options = ["--isolation", "chroot", "--pull-never", "--layers", "--build-arg", f"BASE={BASE}"]
    shell("buildah", "bud", *options, "--file", ROOT / "containers/Dockerfile", "--tag", IMAGE, ROOT)


def test_container_runs_read_only_for_a_plain_user_without_compiling(demo, tmp_path):
    require(["podman", "buildah", "runc", "debootstrap"], "podman buildah runc debootstrap")
    build_image(tmp_path)
    limits = "--pull=never --network none --ulimit nofile=1024:1024 --ulimit nproc=4096:4096"
    (tmp_path / "site.config").write_text(
        "podman.engineOptions = '--runtime runc'\n"
        f"podman.runOptions = '{limits} --read-only --user 4321:4321'\n"
        "env.NUMBA_DEBUG_CACHE = 1\n"
    )
    mask = os.umask(0)  # the container's user writes into the tasks' folders
    try:
        nextflow(tmp_path, "run", ROOT, "-profile", "test,podman", "--container", IMAGE, "-c", "site.config")
    finally:
        os.umask(mask)
    assert comparable(tmp_path / "results") == comparable(demo)
    assert (tmp_path / "results/multiqc_report.html").exists()
    logs = "".join(text_of(path) for path in (tmp_path / "work").glob("*/*/.command.out"))
    assert "data loaded from '/opt/svweave/kernels" in logs and "data saved" not in logs


def test_apptainer_runs_the_converted_image(demo, tmp_path):
    require(["podman", "buildah", "debootstrap", "apptainer"], "podman buildah debootstrap; and install apptainer")
    build_image(tmp_path)
    shell("podman", "save", "-o", tmp_path / "svweave.tar", IMAGE)
    shell("apptainer", "build", "svweave.sif", *(ROOT / "containers").glob("*.def"), cwd=tmp_path)
    (tmp_path / "site.config").write_text("apptainer.runOptions = '--no-privs'\n")
    options = ["--container", tmp_path / "svweave.sif", "-c", "site.config"]
    nextflow(tmp_path, "run", ROOT, "-profile", "test,apptainer", *options)
    assert comparable(tmp_path / "results") == comparable(demo)


@pytest.fixture
def cluster(tmp_path):
    """One Slurm node on loopback; yields the settings that its clients need."""
    require(["munged", "slurmctld", "slurmd"], "munge slurm-wlm")
    host, folder = socket.gethostname().partition(".")[0], tmp_path / "slurm"
    folder.mkdir(0o700)
    (folder / "key").write_bytes(os.urandom(128))
    (folder / "key").chmod(0o400)
    (folder / "slurm.conf").write_text(f"""\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/jobs
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SchedulerParameters=batch_sched_delay=0
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
""")
    settings = {"SLURM_CONF": str(folder / "slurm.conf")}
    environment = {**os.environ, **settings, "PATH": SYSTEM_PATH}
    files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed", "log")]
    munged = ["munged", "--foreground", "--force", f"--socket={folder}/munge", *files]
    with ExitStack() as running:
        for command in (munged, ["slurmctld", "-D"], ["slurmd", "-D"]):
            running.callback(running.enter_context(subprocess.Popen(command, env=environment)).terminate)
            time.sleep(2)
        yield settings


def test_slurm_runs_every_task(cluster, demo, tmp_path):
    nextflow(tmp_path, "run", ROOT, "-profile", "slurm,test", "--max_cpus", 1, "--max_memory", "2.GB", **cluster)
    assert comparable(tmp_path / "results") == comparable(demo)
    tasks = text_of(tmp_path / "results/pipeline_info/trace.tsv").count("COMPLETED")
    assert 0 < tasks - 1 <= text_of(tmp_path / "slurm/jobs").count("JobState=COMPLETED") <= tasks


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_package_runs_the_demo_outside_the_checkout(source, demo, tmp_path):
    shell(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, package = [tmp_path / "venv/bin/pip", "--quiet"], f"git+{ROOT.as_uri()}"
    if source == "wheel":
        shell("git", "clone", "--quiet", ROOT, tmp_path / "clone")
        shell(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, tmp_path / "clone")
        (package,) = tmp_path.glob("svweave-*.whl")
    shell(*pip, "install", "--no-compile", package)
    (tmp_path / "empty").mkdir()
    shell(tmp_path / "venv/bin/svweave", "demo", "--outdir", "results", cwd=tmp_path / "empty")
    assert comparable(tmp_path / "empty/results") == comparable(demo)
