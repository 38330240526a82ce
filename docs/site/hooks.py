"""Make a site of pages that are written to be read in the repository.

The README becomes the front page, a file outside docs/ that a page links to is brought in, and the
API reference is listed from the package's public names.
"""

import inspect
import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

import perishsim
from perishsim.errors import WorkerError
from perishsim.sim.model.base_scenario import Model
from perishsim.sim.runs.intervals import Estimate
from perishsim.studies.result import Result
from perishsim.studies.saved_result import SavedResult

ROOT = Path(__file__).parents[2]
OUTSIDE = "repository"
CODE_OR_LINK = re.compile(r"^```.*?^```|\]\((?!\w+:|#)([^)\s#]+)", re.MULTILINE | re.DOTALL)
LISTED = {".py": "python", ".toml": "toml", ".cff": "yaml", ".yml": "yaml", "": "text"}


def address(path):
    """Where a path of the repository lies in the site."""
    if path == "README.md":
        return "index.md"
    if path.startswith("docs/") and not path.endswith(".py") and not (ROOT / path).is_dir():
        return path.removeprefix("docs/")
    is_listed = (ROOT / path).is_dir() or posixpath.splitext(path)[1] in LISTED
    return f"{OUTSIDE}/{path}.md" if is_listed else f"{OUTSIDE}/{path}"


def relinked(path, linked):
    """A page with its links pointing into the site. Their targets are added to `linked`."""

    def link(match):
        target = match[1] and posixpath.normpath(posixpath.join(posixpath.dirname(path), match[1]))
        if not target or not (ROOT / target).exists():
            return match[0]  # MkDocs reports a broken link.
        linked.append(target)
        return "](" + posixpath.relpath(address(target), posixpath.dirname(address(path)) or ".")

    return CODE_OR_LINK.sub(link, (ROOT / path).read_text(encoding="utf-8"))


def listing(path):
    """A source file or a folder as a page, which search leaves out."""
    source = ROOT / path
    if source.is_dir():
        text = "\n".join(sorted(each.name for each in source.iterdir() if each.name != "__pycache__"))
    else:
        text = source.read_text(encoding="utf-8")
    language = LISTED.get(source.suffix, "text")
    return f"---\nsearch:\n  exclude: true\n---\n# `{path}`\n\n`````{language}\n{text}\n`````\n"


def on_files(files, config):
    # The README ends with a table of pages, so the last link to each page sets its place.
    linked = []
    relinked("README.md", linked)
    paths = ["README.md", *reversed(dict.fromkeys(reversed(linked)))]
    paths += [f"docs/{page.src_uri}" for page in files.documentation_pages()]
    pages, done = [], set()
    for path in paths:  # The list grows as links are met.
        if path in done:
            continue
        done.add(path)
        place, present = address(path), files.get_file_from_path(address(path))
        if path.endswith(".md"):
            pages.append(place)
            content = relinked(path, paths)
        else:
            content = listing(path) if place.endswith(".md") else (ROOT / path).read_bytes()
        if present:
            files.remove(present)
        files.append(File.generated(config, place, content=content))
    config.nav = navigation(pages)
    return files


def navigation(pages):
    """A section for each folder of docs/."""
    top, sections = [], {}
    for page in pages:
        folder, _, name = page.partition("/")
        (sections.setdefault(folder, []) if name and folder != OUTSIDE else top).append(page)
    return [*top, *({folder.capitalize(): each} for folder, each in sections.items())]


def on_page_markdown(markdown, **_):
    return re.sub(r"<!-- api (\w+) -->", lambda match: "\n\n".join(map(entry, api()[match[1]])), markdown)


def api():
    public = [getattr(perishsim, name) for name in perishsim.__all__]
    classes = list(filter(inspect.isclass, public))
    return {
        "functions": sorted(filter(inspect.isfunction, public), key=name_of),
        "scenarios": [*(cls for cls in reversed(classes) if issubclass(cls, Model)), Model],
        "results": [Result, Estimate, *sorted(set(subclasses(Result)), key=name_of), SavedResult],
        "policies": [getattr(perishsim.policies, name) for name in perishsim.policies.__all__],
        "errors": [*(cls for cls in classes if issubclass(cls, Exception)), WorkerError],
    }


def subclasses(cls):
    for each in cls.__subclasses__():
        yield from (each, *subclasses(each))


def name_of(thing):
    return thing.__name__


def entry(thing):
    return f"::: {thing.__module__}.{thing.__name__}"
