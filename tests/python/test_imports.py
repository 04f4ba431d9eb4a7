"""No files or folders of a Rust crate import each other in a circle.

A file imports the files that define what it names, whichever re-exports lie between. Comments,
tests, `mod` declarations and re-exports that a file does not use itself are not imports.

`python3 test_imports.py REPOSITORY` prints every circle.
"""

import re
import sys
from collections import defaultdict
from pathlib import Path

CRATES = ["src/lib.rs", "decomposition/src/lib.rs"]

NOT_CODE = re.compile(
    r"""//[^\n]* | /\*.*?\*/ | \bb?r(\#*)".*?"\1 | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])'""",
    re.DOTALL | re.VERBOSE,
)
VISIBILITY = r"(pub\b(?:\([^)]*\))?\s*)?"
USE = re.compile(VISIBILITY + r"\buse\s+([^;]+);")
MOD = re.compile(VISIBILITY + r"\bmod\s+(\w+)\s*;")
PATH = re.compile(r"(?<!\w)(?<![^.]\.)(?<!::)[A-Za-z_]\w*(?:::\w+)*")
DEFINITION = re.compile(
    r"\b(?:const fn|fn|struct|enum|union|trait|type|const|static|mod|macro_rules!)\s+(\w+)"
)


def end_of_item(code, start):
    """Where the item, field or statement that begins at `start` ends."""
    depth = 0
    is_item = re.match(r"[^:;,{]*\b(fn|impl|struct|enum|trait|type|const)\b", code[start:])
    for at, sign in enumerate(code[start:], start):
        depth += (sign in "([{") - (sign in ")]}")
        if depth < 0:
            return at
        if depth == 0 and sign in (";}" if is_item else ";},"):
            return at + 1
    return len(code)


def product_code(text):
    """The text without comments, literals and tests, and with its inline modules merged into it."""
    code = NOT_CODE.sub(" ", text)
    while test := re.search(r"#\[cfg\(test\)\]", code):
        code = code[: test.start()] + code[end_of_item(code, test.end()) :]
    for inline in reversed(list(re.finditer(r"\bmod\s+\w+\s*\{", code))):
        start, end = inline.start(), end_of_item(code, inline.start())
        code = code[:start] + re.sub(r"(?<!::)\bsuper::", "self::", code[start:end]) + code[end:]
    return code


def leaves(tree):
    """The name and the path of everything that a `use` brings in. A glob has the name `*`."""
    stems, path, alias = [[]], [], None
    for token in re.findall(r"\bas\s+\w+|\w+|[*{},]", tree + ","):
        if token == "{":
            stems.append(stems[-1] + path)
            path = []
        elif token in ",}":
            if path:
                whole = stems[-1] + (path if path != ["self"] else [])
                yield alias or whole[-1], whole
            path, alias = [], None
            if token == "}":
                stems.pop()
        elif len(token.split()) == 2:
            alias = token.split()[1]
        else:
            path.append(token)


class Module:
    """One file and, through its `mod` declarations, the files below it."""

    def __init__(self, file, parent=None):
        self.file, self.parent = file, parent
        self.root = parent.root if parent else self
        code = product_code(file.read_text())

        folder = file.parent if file.stem in ("lib", "mod") else file.with_suffix("")
        self.children = {}
        for _, name in MOD.findall(code):
            child = folder / f"{name}.rs"
            self.children[name] = Module(
                child if child.exists() else folder / name / "mod.rs", self
            )

        self.names, self.globs, self.paths = {}, [], []
        for public, tree in USE.findall(code):
            for name, path in leaves(tree):
                if name == "*":
                    self.globs.append(path[:-1])
                    continue
                self.names[name] = path
                if not public:
                    self.paths.append(path)

        code = MOD.sub("", USE.sub("", code))
        self.paths += [path.split("::") for path in PATH.findall(re.sub(r"pub\(.*?\)", "", code))]
        while block := re.search(r"(?m)^(unsafe )?impl\b", code):
            code = code[: block.start()] + code[end_of_item(code, block.start()) :]
        self.defined = set(DEFINITION.findall(code))

    def find(self, path, seen=frozenset(), qualified=False):
        """The module that defines `path` and the rest of the path; None outside the crate."""
        if not path:
            return self, []
        if (self, *path) in seen:
            return None
        seen |= {(self, *path)}
        first, *rest = path
        keywords = {"crate": self.root, "super": self.parent, "self": self}
        if module := keywords.get(first):
            return module.find(rest, seen, qualified=True)
        # A function may have the name of a module, and then stands last.
        is_item = not rest and (first in self.defined or first in self.names)
        if first in self.children and not is_item:
            return self.children[first].find(rest, seen, qualified=True)
        if first in self.names:
            return self.find(self.names[first] + rest, seen)
        if first in self.defined:
            return self, path
        for glob in self.globs:
            source = self.find(glob, seen) if glob[0] != first else None
            if source and not source[1] and (found := source[0].find(path, seen)):
                return found
        # What is asked of this module by name and is not written in it comes from a macro.
        return (self, path) if qualified else None

    def imports(self):
        """The importing file, the defining file and the item, here and in all files below."""
        for path in self.paths:
            module, item = self.find(path) or (self, [])
            if item and module is not self:
                yield self.file, module.file, item[0]
        for child in self.children.values():
            yield from child.imports()


def reachable(graph, start):
    found, frontier = set(), {start}
    while frontier:
        frontier = {to for node in frontier for to in graph.get(node, ())} - found
        found |= frontier
    return found


def circles(crate):
    """A description of each circle among the files and subfolders of one folder."""
    graph = defaultdict(lambda: defaultdict(lambda: defaultdict(set)))
    for *files, item in Module(crate).imports():
        user, used = (file.relative_to(crate.parent) for file in files)
        depth = next(i for i, part in enumerate(user.parts) if part != used.parts[i]) + 1
        graph[Path(*user.parts[:depth])][Path(*used.parts[:depth])][user, used].add(item)

    reach = {node: reachable(graph, node) for node in graph}
    groups = {
        tuple(sorted(other for other in reach[node] if node in reach.get(other, ())))
        for node in graph
    }
    return [
        "\n".join(
            [f"Circle among {', '.join(map(str, group))}:"]
            + [
                f"  {user} -> {used}: {', '.join(sorted(items))}"
                for source in group
                for target in group
                for (user, used), items in sorted(graph[source].get(target, {}).items())
            ]
        )
        for group in sorted(groups - {()})
    ]


def report(repository):
    return "\n\n".join(
        f"{Path(crate).parent}: {circle}"
        for crate in CRATES
        for circle in circles(repository / crate)
    )


def made_up(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder / "lib.rs"


def test_no_imports_run_in_a_circle():
    found = report(Path(__file__).resolve().parents[2])
    assert not found, found


def test_a_circle_of_files_is_found_through_re_exports(tmp_path):
    files = {
        "lib.rs": "mod a; mod b; mod c; pub use a::A as First; pub use c::*;",
        "a.rs": "use crate::{b::{self, B}}; pub struct A(B);",
        "b.rs": "pub struct B; fn f() {}",
        "c.rs": "pub fn g(_: crate::First) {}",
    }
    assert circles(made_up(tmp_path, files)) == []
    files["b.rs"] = "pub struct B; fn f() { super::g() }"
    assert circles(made_up(tmp_path, files)) == [
        "Circle among a.rs, b.rs, c.rs:\n  a.rs -> b.rs: B\n  b.rs -> c.rs: g\n  c.rs -> a.rs: A"
    ]


def test_a_circle_of_folders_is_found_where_the_files_form_none(tmp_path):
    files = {
        "lib.rs": "mod a; mod b;",
        "a/mod.rs": "pub mod low; use crate::b::B;",
        "a/low.rs": "pub struct Low;",
        "b/mod.rs": "pub struct B(crate::a::low::Low);",
    }
    assert circles(made_up(tmp_path, files)) == [
        "Circle among a, b:\n  a/mod.rs -> b/mod.rs: B\n  b/mod.rs -> a/low.rs: Low"
    ]


def test_a_circle_is_found_through_an_item_that_a_macro_defines(tmp_path):
    files = {
        "lib.rs": "mod a; mod b;",
        "a.rs": "use super::b::B; define!(A);",
        "b.rs": "use super::a::A; pub struct B;",
    }
    assert len(circles(made_up(tmp_path, files))) == 1


def test_comments_tests_and_unused_re_exports_are_no_imports(tmp_path):
    files = {
        "lib.rs": """mod a; pub use a::A; #[cfg(test)] mod absent; // a::A
            pub const NAME: &str = "a::A"; #[cfg(test)] mod tests { use crate::a::A; }""",
        "a.rs": "use crate::NAME; pub struct A;",
    }
    assert circles(made_up(tmp_path, files)) == []
    files["lib.rs"] += "fn f(_: A) {}"
    assert len(circles(made_up(tmp_path, files))) == 1


if __name__ == "__main__":
    sys.exit(report(Path(sys.argv[1])) or None)
