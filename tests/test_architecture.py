import ast
import os
import shutil
import subprocess
import sys

from helpers import ROOT

PACKAGE = ROOT / "bin/svweave"
STAGES = ("simulate", "build", "mapping", "genotype", "discover", "cohort", "evaluate", "report")
# A package may import only those before it. Modules at the top level are the base of all.
LAYERS = ("jit", "formats", "graph", *STAGES, "steps", "commands")


def package_of(path):
    return path.relative_to(PACKAGE).parts[0]


def imports():
    for path in PACKAGE.glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if (
                isinstance(node, ast.ImportFrom)
                and node.module.startswith("svweave.")
                and node.module.split(".")[1] in LAYERS
            ):
                yield path, node.module.split(".")[1:], {alias.name for alias in node.names}


def test_imports_point_one_way():
    assert [
        (path.name, module) for path, module, _ in imports() if LAYERS.index(module[0]) > LAYERS.index(package_of(path))
    ] == []


def test_the_genotypers_parts_import_site_and_not_each_other():
    parts = {"site", "reads", "kmers", "panel"}
    assert parts == {path.parent.name for path in PACKAGE.glob("genotype/*/__init__.py")}
    for path, module, _ in imports():
        if package_of(path) == "genotype" and path.parent.name in parts and module[0] == "genotype":
            assert module[1:2] in (["site"], [path.parent.name]), path


def test_the_cohort_needs_no_other_stage():
    assert not [
        path for path, module, _ in imports() if package_of(path) == "cohort" and module[0] in set(STAGES) - {"cohort"}
    ]


def test_no_stage_uses_anothers_inner_kernels():
    for path, module, names in imports():
        source = PACKAGE.joinpath(*module).with_suffix(".py")
        if module[0] in STAGES and module[0] != package_of(path) and source.exists():
            functions = [node for node in ast.parse(source.read_text()).body if isinstance(node, ast.FunctionDef)]
            inner = {
                node.name
                for node in functions
                if {ast.unparse(each) for each in node.decorator_list} & {"routine", "inline", "view"}
            }
            assert not names & inner, path


def test_the_kernel_cache_follows_content_and_not_the_folder(tmp_path):
    def call(folder):
        script = "from svweave.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        environment = {**os.environ, "PYTHONPATH": str(folder), "SVWEAVE_CACHE": str(tmp_path / "cache")}
        return subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
        ).stdout.split()

    copy = shutil.copytree(PACKAGE, tmp_path / "first/svweave")
    inner = "from svweave.jit import routine\n@routine\ndef inner():\n    return {}\n"
    (copy / "inner.py").write_text(inner.format(1))
    (copy / "outer.py").write_text(
        "from svweave.inner import inner\nfrom svweave.jit import kernel\n@kernel\ndef outer():\n    return inner()\n"
    )
    assert call(copy.parent) == ["1", "0"]
    moved = copy.parent.rename(tmp_path / "second")
    assert call(moved) == ["1", "1"]
    (moved / "svweave/inner.py").write_text(inner.format(22))
    assert call(moved) == ["22", "0"]
