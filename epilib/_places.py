"""Where the book's sources are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
#: The sources that came with the package: inside it in a wheel, beside it in a checkout.
SHIPPED = PACKAGE / "_book" if (PACKAGE / "_book").is_dir() else PACKAGE.parent


def find(relative: str) -> Path:
    """Return a file of the book that holds the working directory, or else the shipped one."""
    here = Path.cwd()
    for root in (here, *here.parents, SHIPPED):
        if (root / "_toc.yml").is_file() and (root / relative).is_file():
            return root / relative
    raise FileNotFoundError(f"the book has no file {relative}")
