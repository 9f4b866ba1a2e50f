"""Joins JavaScript modules into one script, so that the report has the board's charts and loads nothing."""

import posixpath
import re
from importlib.resources import files

_IMPORT = re.compile(r'^import (?:\* as (\w+)|(\{[^}]*\})) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export (?=(?:const|class|function|async function) (\w+))", re.MULTILINE)


def source(path: str) -> str:
    """The text of a file, by its path within `gateway`."""
    return files("gateway").joinpath(*path.split("/")).read_text("utf-8")


def bundle(entry: str) -> str:
    """Each module becomes a function that returns its exports, after those that it imports.

    It knows named imports, `import * as`, and exported declarations; modules must not import in a circle.
    """
    scripts: dict[str, str] = {}

    def add(path: str) -> None:
        def imported(match: re.Match[str]) -> str:
            other = posixpath.normpath(posixpath.join(posixpath.dirname(path), match[3]))
            if other not in scripts:
                add(other)
            return f'const {match[1] or match[2].replace(" as ", ": ")} = modules["{other}"];'

        text = _IMPORT.sub(imported, source(path))
        exports = ", ".join(_EXPORT.findall(text))
        scripts[path] = (
            f'modules["{path}"] = (() => {{\n{_EXPORT.sub("", text)}return {{ {exports} }};\n}})();'
        )

    add(entry)
    return "\n".join(['"use strict";', "const modules = {};", *scripts.values()])
