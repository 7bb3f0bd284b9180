"""The rules of docs/architecture.md that the compiler does not hold the source to."""

import graphlib
import re
from collections import defaultdict

from conftest import REPOSITORY

SOURCE = REPOSITORY / "src"


def code_of_modules():
    """Each module's path, such as ("mesh", "grid"), with its code, less comments and tests."""
    modules = {}
    for file in SOURCE.rglob("*.rs"):
        path = file.relative_to(SOURCE).with_suffix("").parts
        if path[-1] not in ("lib", "main", "tests", "testing", "fuzzing") and "tests" not in path:
            code = re.split(r"#\[cfg\(test\)\]\nmod \w+ \{", file.read_text())[0]
            modules[path[:-1] if path[-1] == "mod" else path] = re.sub(r"^\s*//.*", "", code, flags=re.M)
    return modules


MODULES = code_of_modules()


def paths_in(code):
    """Every path of two or more names, with `a::{b, c}` taken apart."""
    while group := re.search(r"([\w:]+)::\{([^{}]*)\}", code):
        items = ", ".join(f"{group[1]}::{item.strip()}" for item in group[2].split(",") if item.strip())
        code = code[: group.start()] + items + code[group.end() :]
    return [tuple(path.split("::")) for path in re.findall(r"\w+(?:::\w+)+", code)]


def home_of(module, path):
    """The module that defines what `path` means inside `module`, through any re-exports."""
    for name in path:
        if name == "crate":
            module = ()
        elif name == "super":
            module = module[:-1]
        elif (*module, name) in MODULES:
            module = (*module, name)
        else:
            imports = paths_in(" ".join(re.findall(r"\buse [^;]*;", MODULES.get(module, ""))))
            within = ("crate", "super", *(child[-1] for child in MODULES if child[:-1] == module))
            origin = next((found for found in imports if found[-1] == name and found[0] in within), None)
            return home_of(module, origin) if origin else module
    return module


def uses():
    for module, code in MODULES.items():
        for path in paths_in(code):
            if path[0] in ("crate", "super"):
                yield module, home_of(module, path)


def test_each_module_uses_only_those_above_it():
    first_table = (REPOSITORY / "docs" / "architecture.md").read_text().split("| --- |")[1].split("\n\n")[0]
    order = re.findall(r"^\| `(\w+)`", first_table, flags=re.M)
    assert sorted(order) == sorted(module[0] for module in MODULES if len(module) == 1)
    assert [(user, used) for user, used in uses() if used and order.index(used[0]) > order.index(user[0])] == []


def test_no_files_of_a_folder_import_each_other_in_a_circle():
    siblings = defaultdict(set)
    for user, used in uses():
        fork = next((depth for depth, (a, b) in enumerate(zip(user, used, strict=False)) if a != b), None)
        if fork is not None:
            siblings[user[: fork + 1]].add(used[: fork + 1])
    assert ("run", "session") in siblings["run", "runner"]
    graphlib.TopologicalSorter(siblings).prepare()


def test_no_analysis_touches_a_file_or_prints():
    silent = ("linalg", "preconditioner", "problem", "analysis", "sampling", "advice", "library")
    noise = re.compile(r"\b(fs|File|hdf5|console|io)::|\be?print(ln)?!")
    assert [module for module, code in MODULES.items() if module[0] in silent and noise.search(code)] == []
