"""Checks that every crate in the build may be shipped under MIT OR Apache-2.0."""

import json
import re

from .cases import ROOT
from .errors import exit_with
from .runner import execute

PERMISSIVE = {
    *("MIT", "MIT-0", "Apache-2.0", "Apache-2.0 WITH LLVM-exception", "ISC", "Zlib", "BSL-1.0"),
    *("0BSD", "BSD-2-Clause", "BSD-3-Clause", "Unicode-3.0", "Unlicense", "CC0-1.0"),
}


def is_permissive(expression: str) -> bool:
    """Whether an SPDX expression can be met with permissive licences alone."""
    while group := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(group[0], "MIT" if is_permissive(group[1]) else "refused")
    return any(
        all(name.strip() in PERMISSIVE for name in choice.split(" AND "))
        for choice in re.split(" OR |/", expression)
    )


def main() -> int:
    host = next(line[6:] for line in execute(["rustc", "-vV"]).splitlines() if line[:5] == "host:")
    flags = ["--quiet", "--locked", "--format-version=1", f"--filter-platform={host}"]
    metadata = execute(["cargo", "metadata", *flags, "--manifest-path", ROOT / "Cargo.toml"])
    crates = json.loads(metadata.splitlines()[-1])["packages"]
    refused = [crate for crate in crates if not is_permissive(crate["license"] or "")]
    for crate in refused:
        print(f"{crate['name']} {crate['version']}: {crate['license'] or 'no licence is named'}")
    print(f"{len(crates) - len(refused)} of {len(crates)} crates have a permissive licence")
    return 1 if refused else 0


if __name__ == "__main__":
    exit_with(main)
