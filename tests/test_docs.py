"""The manual is true and whole: its Python runs and prints what it says, and nothing is missing."""

import inspect
import io
import re
import shutil
import warnings

import pytest
from support import ROOT

import skfem_vem

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(?:python|py)\n(.*?)^```", re.S | re.M)
# Other libraries' notices to each other depend on which versions are installed.
NOTICES = DeprecationWarning, PendingDeprecationWarning, ImportWarning


def run(text, name):
    """Run a page's blocks in one namespace, with the page's own line numbers."""
    printed = {}

    def record(*values, **options):
        print(*values, **options, file=(stream := io.StringIO()))
        printed[inspect.currentframe().f_back.f_lineno] = stream.getvalue().rstrip("\n")

    namespace = {"print": record}
    for block in BLOCK.finditer(text):
        code = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            exec(compile(code, name, "exec"), namespace)
        caught = [w for w in caught if w.filename == name or not issubclass(w.category, NOTICES)]
        announced = set(re.findall(r"# .*?(\w+Warning)", code))
        assert {w.category.__name__ for w in caught} == announced, list(map(str, caught))
        for number, line in enumerate(code.split("\n"), 1):
            if claim := re.match(r"\s*print\(.*\)  # (.*)", line):
                assert printed.get(number) == claim[1], f"{name}:{number}"


def links(page):
    """The files that a page links to or shows."""
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", BLOCK.sub("", page.read_text("utf-8")))
    return {(page.parent / target).resolve() for target in targets}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_code_on_a_page_does_what_its_comments_say(page, tmp_path, monkeypatch):
    plt = pytest.importorskip("matplotlib.pyplot")
    monkeypatch.setattr(plt, "show", lambda: None)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    try:
        run(page.read_text("utf-8"), str(page))
    finally:
        plt.close("all")
    if page.stem == "tutorial":
        shown = {path.name for path in links(page) if path.suffix == ".png"}
        assert {path.name for path in tmp_path.glob("*.png")} == shown


@pytest.mark.parametrize(
    "code",
    [
        "print(1 + 1)  # 3",
        "if False:\n    print(2)  # 2",
        "import warnings; warnings.warn('x')",
        "pass  # AccuracyWarning",
    ],
)
def test_a_page_that_is_wrong_fails(code):
    with pytest.raises(AssertionError):
        run(f"```python\n{code}\n```", "page.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert not [path for path in links(page) if not path.exists()]


def test_the_readme_lists_every_page():
    listed = re.findall(r"^\| \[.+?\]\((\S+\.md)\)", PAGES[0].read_text("utf-8"), re.M)
    assert {ROOT / name for name in listed} == set(PAGES[1:])


def test_the_gallery_shows_every_example():
    rows = r"^\| !\[.+\]\(images/.+\) \| \[.+?\]\(\.\./examples/(\w+\.py)\): \S"
    shown = re.findall(rows, (ROOT / "docs/gallery.md").read_text("utf-8"), re.M)
    assert sorted(shown) == sorted(path.name for path in ROOT.glob("examples/*.py"))


@pytest.mark.parametrize("module", [skfem_vem, skfem_vem.generate, skfem_vem.studies])
def test_every_public_name_has_a_docstring_for_the_reference(module):
    assert not [name for name in module.__all__ if not getattr(module, name).__doc__]


def test_the_citation_names_this_release():
    assert f"\nversion: {skfem_vem.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
