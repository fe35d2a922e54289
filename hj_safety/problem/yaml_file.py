"""A typed YAML file as nested dicts, lists and strings, without YAML's guesses at types.

YAML 1.1 reads `1e-2` as text, `010` as 8 and `1:30` as 90, and lets a repeated key win silently.
"""

import re
from typing import Any

import yaml

from hj_safety.errors import InputError
from hj_safety.files import PathLike, read_text

MAX_BYTES = 64 * 1024
MAX_DEPTH = 3
MAX_ITEMS = 16


def read_yaml(path: PathLike) -> Any:
    """Return the file's content, with keys in lower case and every scalar a string."""
    text = read_text(path, MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
        return {} if root is None else _plain(root, text, depth=0)
    except yaml.MarkedYAMLError as error:
        where = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{path}: {where}not valid YAML: {error.problem}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: is not a YAML text file") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _plain(node: yaml.Node, text: str, depth: int) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return node.value
    where = f"line {node.start_mark.line + 1}"
    if depth >= MAX_DEPTH or len(node.value) > MAX_ITEMS:
        raise InputError(f"{where}: is nested deeper or runs longer than any setting does")
    if isinstance(node, yaml.SequenceNode):
        written = text[node.start_mark.index : node.end_mark.index]
        if node.flow_style and re.search(r"\d,\d", written) and re.search(r"\d[,;]\s", written):
            raise InputError(
                f"{where}: {' '.join(written.split())} may hold decimal commas; "
                "write decimal points, and a space after each comma"
            )
        return [_plain(item, text, depth + 1) for item in node.value]
    mapping: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key = str(_plain(key_node, text, depth + 1)).strip().lower()
        if key in mapping:
            line = key_node.start_mark.line + 1
            raise InputError(f"line {line}: {key!r} is given twice; keep one")
        mapping[key] = _plain(value_node, text, depth + 1)
    return mapping
