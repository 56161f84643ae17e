import ast

import pytest

from helpers import ROOT

PACKAGE = ROOT / "bin/svweave"
STAGES = ("simulate", "construct", "mapping", "genotype", "discover", "cohort", "joint", "evaluate", "report")
# A package may import only those before it. Modules at the top level are the base of all.
LAYERS = ("jit", "formats", "graph", *STAGES, "steps", "run", "commands")
# The rooms of a package, each with the others that it may import. The package's own modules are the room "".
ROOMS = {
    "formats": {"": [], "vcf": [""], "reads": [""], "graphs": ["", "reads"]},
    "construct": {"align": [], "": ["align"]},
    "mapping": {
        "index": [],
        "align": ["index"],
        "evidence": ["index", "align"],
        "surjection": ["index", "align"],
        "": ["index", "align", "evidence", "surjection"],
    },
    "genotype": {
        "background": [],
        "site": [],
        "panel": ["site"],
        "identity": ["site", "panel"],
        "kmers": ["background", "site"],
        "loci": ["background", "site"],
        "sample": ["background", "site"],
        "reads": ["background", "site", "sample"],
        "assembly": ["background", "site", "sample", "reads"],
        "search": ["background", "site", "sample", "reads", "assembly"],
        "": ["background", "site", "panel", "loci", "sample", "reads", "assembly", "search"],
    },
}
MAX_MODULES = 20


def package_of(path):
    return path.relative_to(PACKAGE).parts[0]


def room_of(package, name):
    return name if (PACKAGE / package / name).is_dir() else ""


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
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)
    assert [
        (path.name, module) for path, module, _ in imports() if LAYERS.index(module[0]) > LAYERS.index(package_of(path))
    ] == []


@pytest.mark.parametrize("package", ROOMS)
def test_a_packages_rooms_import_only_what_they_build_on(package):
    assert set(ROOMS[package]) == {"", *(path.parent.name for path in PACKAGE.glob(f"{package}/*/__init__.py"))}
    for path, module, names in imports():
        if package_of(path) == package == module[0]:
            own = room_of(package, path.relative_to(PACKAGE).parts[1])
            assert {room_of(package, name) for name in module[1:2] or names} <= {own, *ROOMS[package][own]}, path


def test_no_folder_is_crowded():
    for folder in [PACKAGE, *PACKAGE.rglob("*/"), ROOT / "tests", *(ROOT / "tests").rglob("*/")]:
        assert len(list(folder.glob("*.py"))) <= MAX_MODULES, folder


def test_each_file_of_tests_is_named_for_its_module():
    for path in (ROOT / "tests").rglob("test_*.py"):
        place = path.relative_to(ROOT / "tests")
        if place.parts[0] not in ("pipeline", "released", "test_architecture.py"):
            assert (PACKAGE / place).with_name(path.name.removeprefix("test_")).is_file(), place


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
