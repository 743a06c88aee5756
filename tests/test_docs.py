"""The Python on every page runs, without a warning, and prints what its comments say."""

import re
import shutil
import warnings

import pytest
from support import ROOT

PAGES = ["README.md", "docs/flow.md", "docs/porting.md"]


@pytest.mark.parametrize("page", PAGES)
def test_the_code_in_a_page_prints_what_its_comments_say(page, capsys, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S))
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", code)


def test_links_in_the_docs_lead_somewhere():
    for page in ROOT / "README.md", *(ROOT / "docs").glob("*.md"):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
