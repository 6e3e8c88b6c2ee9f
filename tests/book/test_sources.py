"""The notebooks as they are stored."""

import ast
import re

import nbformat
import pytest

from epilib._places import PACKAGE, SHIPPED
from epilib._publish.sources import Book

NOTEBOOKS = {path.stem: nbformat.read(path, 4) for path in Book(SHIPPED).notebooks}
PAPERS = ["philippines", "saudi", "lombardy", "sqeiar", "nmpc"]
SKELETON = [
    "The model",
    "The controller",
    "The paper's results",
    "What holds up",
    "Explore",
    "Exercises",
    "Verdicts",
]
each = pytest.mark.parametrize("name", NOTEBOOKS)


def tagged(name, tag):
    return [
        cell for cell in NOTEBOOKS[name].cells if tag in cell.metadata.get("tags", [])
    ]


def text(name):
    return "\n".join(cell.source for cell in NOTEBOOKS[name].cells)


@each
def test_it_is_valid_has_parameters_and_no_outputs(name):
    nbformat.validate(NOTEBOOKS[name])
    code = [cell for cell in NOTEBOOKS[name].cells if cell.cell_type == "code"]
    assert tagged(name, "parameters") == code[:1]
    assert not any(cell.outputs or cell.execution_count for cell in code)


@each
def test_its_markdown_is_plain_and_its_equations_count_up(name):
    prose = "\n".join(
        cell.source for cell in NOTEBOOKS[name].cells if cell.cell_type == "markdown"
    )
    assert not re.search(r"```\{|:::|\{[a-z:]+\}`|^\(.*\)=$", prose, re.M)
    tags = [int(n) for n in re.findall(r"\\tag\{+(\d+)", text(name))]
    assert tags == list(range(1, len(tags) + 1))


@pytest.mark.parametrize("name", PAPERS)
def test_a_papers_chapter_follows_the_skeleton(name):
    assert re.findall(r"^## (.*)", text(name), re.M) == SKELETON
    assert len(tagged(name, "exercise")) >= 5


@each
def test_every_exercise_is_graded_and_has_an_executed_solution(name):
    cells = NOTEBOOKS[name].cells
    starts = [cells.index(cell) for cell in tagged(name, "exercise")]
    for number, (start, stop) in enumerate(
        zip(starts, [*starts[1:], None], strict=True), 1
    ):
        assert re.match(
            rf"### Exercise {number} \((derivation|computation|design)\)",
            cells[start].source,
        )
        solution = [
            cell.cell_type
            for cell in cells[start:stop]
            if cell in tagged(name, "solution")
        ]
        assert solution == ["markdown", "code"]


def test_there_are_forty_exercises():
    assert sum(len(tagged(name, "exercise")) for name in NOTEBOOKS) >= 40


def test_numerical_modules_import_nothing_from_presentation_or_publishing():
    numerical = {
        "arx",
        "assess",
        "data",
        "fractional",
        "optimize",
        "pid",
        "robust",
        "study",
        "_checks",
        "_hinf_norm",
        "_places",
    }
    files = [
        f
        for f in PACKAGE.rglob("*.py")
        if f.relative_to(PACKAGE).parts[0].removesuffix(".py") in numerical
    ]
    nodes = [
        node
        for file in files
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
    ]
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {
        name.partition(".")[2].split(".")[0]
        for name in imported
        if name.startswith("epilib")
    } <= numerical
