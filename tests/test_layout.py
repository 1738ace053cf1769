"""Rules of the layout that import-linter cannot see."""

import ast
from collections import Counter

from ctaa_hil.airframes import AIRFRAMES
from tests.support.processes import ROOT

TREES = {
    str(path.relative_to(ROOT)): ast.parse(path.read_text())
    for package in ("autopilot_bridge", "ctaa_hil", "sitl")
    for path in (ROOT / package).rglob("*.py")
}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    counts = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def modules_with(is_wanted):
    return {
        path
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and is_wanted(node.value)
    }


def test_only_one_module_words_the_status_texts():
    assert modules_with(lambda text: text.startswith("CTAA ")) == {"ctaa_hil/run/announcements.py"}


def test_only_one_module_names_the_files_of_a_run():
    names = ("run.json", "result.json", "flight.tlog", "events.jsonl", "threats.csv")
    assert modules_with(lambda text: text in names) == {"ctaa_hil/run/layout.py"}


def test_nothing_imports_numbas_insides():
    imports = (node for tree in TREES.values() for node in ast.walk(tree))
    modules = {node.module for node in imports if isinstance(node, ast.ImportFrom)}
    assert [name for name in modules if name.startswith("numba.")] == []


def test_only_the_tables_name_an_airframe():
    names = set(AIRFRAMES) - {"unicycle"}  # which is a study's fidelity too
    naming = {
        path
        for path, tree in TREES.items()
        if any(isinstance(node, ast.Constant) and node.value in names for node in ast.walk(tree))
    }
    others = {path for path in naming if not path.startswith("ctaa_hil/airframes/")}
    assert others == {
        "autopilot_bridge/firmware.py",
        "sitl/builtin/plane.py",
        "sitl/builtin/quadplane.py",
    }
