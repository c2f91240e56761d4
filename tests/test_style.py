"""The source stays plain: no condition hides in arithmetic, and no folder grows crowded."""

import ast

import pytest

from tests.support import ROOT

SOURCE = ROOT / "refpts_cli"
LITERALS = (ast.JoinedStr, ast.List, ast.Tuple, ast.ListComp)
CONDITION_PREFIXES = ("is_", "has_", "are_", "was_", "does_")


def is_text_or_list(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return is_text or isinstance(node, LITERALS)


def is_condition(node):
    if isinstance(node, ast.Call):
        node = node.func
    name = getattr(node, "id", None) or getattr(node, "attr", "")
    is_named_so = name.lstrip("_").startswith(CONDITION_PREFIXES)
    is_test = name in ("bool", "any", "all", "isinstance", "isnan", "startswith", "endswith")
    is_negation = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
    return is_named_so or is_test or is_negation or isinstance(node, ast.Compare | ast.BoolOp)


def is_zero(node):
    return isinstance(node, ast.Constant) and node.value == 0


def hidden_conditions(source):
    """Return the lines on which a string or list is multiplied by a condition, or anything by 0."""
    lines = []
    for node in ast.walk(ast.parse(source)):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            continue
        for one, other in ((node.left, node.right), (node.right, node.left)):
            by_condition = is_text_or_list(one) and is_condition(other)
            by_comparison = isinstance(other, ast.Call) and getattr(other.func, "id", "") == "bool"
            if by_condition or by_comparison or is_zero(one):
                lines.append(node.lineno)
    return lines


@pytest.mark.parametrize(
    ("source", "is_hidden"),
    [
        ('"a judgement" * (number == 3)', True),
        ('f"{name} is odd" * (not exists)', True),
        ('["a"] * is_wrong', True),
        ("names * bool(given)", True),
        ("risk + 0 * limit", True),
        ('[""] * len(rows)', False),
        ("selectivity * is_born", False),
    ],
)
def test_the_check_tells_a_hidden_condition_from_arithmetic(source, is_hidden):
    assert bool(hidden_conditions(source)) == is_hidden


def test_no_condition_hides_in_arithmetic():
    places = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in SOURCE.rglob("*.py")
        for line in hidden_conditions(path.read_text(encoding="utf-8"))
    ]
    assert places == []


def test_no_folder_has_more_than_17_modules():
    for init in SOURCE.rglob("__init__.py"):
        modules = [path for path in init.parent.glob("*.py") if not path.name.startswith("__")]
        assert len(modules) <= 17, init.parent
