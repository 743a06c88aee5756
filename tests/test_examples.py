"""The examples assert their own results; the README's code must run as printed."""

import re
import runpy

import pytest
from support import ROOT

SLOW = {"reproduce_paper.py", "vem_vs_fem.py"}
EXAMPLES = [
    pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.name in SLOW))
    for path in sorted((ROOT / "examples").glob("*.py"))
]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pytest.importorskip("matplotlib.pyplot").close("all")


@pytest.mark.parametrize("path", EXAMPLES)
def test_example(path, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out
    for name in re.findall(r'"(output/\w+\.\w+)"', path.read_text("utf-8")):
        assert (tmp_path / name).stat().st_size > 1000


@pytest.mark.parametrize("page", ["README.md", "docs/flow.md", "docs/porting.md"])
def test_the_code_in_a_page_prints_what_its_comments_say(page, capsys):
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_links_in_the_docs_lead_somewhere():
    for page in ROOT / "README.md", *(ROOT / "docs").glob("*.md"):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
