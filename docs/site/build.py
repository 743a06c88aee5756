"""Build the site into build/site. Any warning, such as a broken link, is a failure.

The pages are plain Markdown, so what only a site needs is added to a copy of them: the README
becomes the front page, its table of pages the menu, and each linked script a page of its own.
"""

import re
import shutil
import sys
from pathlib import Path

import reference
from sphinx.cmd.build import main as sphinx

ROOT = Path(__file__).resolve().parents[2]
SOURCE, SITE = ROOT / "build/pages", ROOT / "build/site"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")


def write(name: str | Path, text: str) -> None:
    (SOURCE / name).parent.mkdir(parents=True, exist_ok=True)
    (SOURCE / name).write_text(text, "utf-8")


def bring(target: str, page: Path) -> str:
    """Put what a link leads to beside the copied pages, and give the link's target there."""
    path = (page.parent / target).resolve()
    name = path.relative_to(ROOT)
    if path.suffix == ".md" or not path.is_file():
        return target.replace("README.md", "index.md")
    if path.suffix == ".py":
        code = path.read_text("utf-8")
        write(f"{name}.md", f"---\norphan: true\n---\n# {name.as_posix()}\n````python\n{code}````")
        return f"{target}.md"
    (SOURCE / name).parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(path, SOURCE / name)
    return target


def copied(page: Path) -> str:
    """A page's text, with links that work in the site. Code, between backticks, has none."""
    parts = re.split(r"(```.*?```|`[^`]*`)", page.read_text("utf-8"), flags=re.S)
    parts[::2] = [LINK.sub(lambda link: bring(link[0], page), part) for part in parts[::2]]
    return "".join(parts)


def toctree(entries: list[str], option: str) -> str:
    return "\n".join(["\n```{toctree}", option, *entries, "```\n"])


def lay_out() -> None:
    front = copied(ROOT / "README.md")
    menu = re.findall(r"^\| \[(.+?)\]\((\S+)\.md\)", front, re.M)
    write("index.md", front + toctree([f"{title} <{name}>" for title, name in menu], ":hidden:"))
    for page in ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md"):
        write(page.relative_to(ROOT), copied(page))
    for name, text in reference.pages().items():
        write(f"docs/reference/{name}.rst", text)
    contents = toctree([f"reference/{title}" for title in reference.groups()], ":titlesonly:")
    write("docs/reference.md", copied(ROOT / "docs/reference.md") + contents)


if __name__ == "__main__":
    for folder in SOURCE, SITE:
        shutil.rmtree(folder, ignore_errors=True)
    lay_out()
    settings, cache = Path(__file__).parent, SOURCE / ".doctrees"
    sys.exit(sphinx(["-qW", f"-c{settings}", f"-d{cache}", str(SOURCE), str(SITE)]))
