"""A MkDocs hook that makes links work on the site as they do on a forge.

The READMEs and the changelog become pages, as does any other file outside docs/ that is linked to.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

# On the site -> in the tree.
PAGES = {"index.md": "README.md", "config.md": "config/README.md", "changelog.md": "CHANGELOG.md"}
LOCAL_LINK = re.compile(r'(?:(?<=\]\()|(?<=<img src="))[^)#":\s]+(?=[)#"])')


def in_tree(link: str, page: str) -> str:
    folder = posixpath.dirname(PAGES.get(page, f"docs/{page}"))
    return posixpath.normpath(posixpath.join(folder, link))


def site_address(path: str) -> str:
    for page, source in PAGES.items():
        if path == source:
            return page
    if path.startswith("docs/"):
        return re.sub(r"\.ipynb$", ".md", path.removeprefix("docs/"))
    return f"source/{path}.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent
    for page, source in PAGES.items():
        files.append(File.generated(config, page, abs_src_path=str(root / source)))
    linked = {
        in_tree(link, page.src_uri)
        for page in files.documentation_pages()
        for link in LOCAL_LINK.findall(page.content_string)
    }
    for path in sorted(linked):
        if site_address(path).startswith("source/") and (file := root / path).is_file():
            listing = f"# {path}\n\n````{file.suffix[1:]}\n{file.read_text('utf-8')}````\n"
            hidden = InclusionLevel.NOT_IN_NAV
            files.append(
                File.generated(config, site_address(path), content=listing, inclusion=hidden)
            )
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    here = page.file.src_uri
    if here.startswith("source/"):
        return markdown

    def moved(link: re.Match[str]) -> str:
        return posixpath.relpath(
            site_address(in_tree(link[0], here)), posixpath.dirname(here) or "."
        )

    return LOCAL_LINK.sub(moved, markdown)
