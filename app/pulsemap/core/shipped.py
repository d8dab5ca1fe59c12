"""Where the files are that come with the program."""

from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def resources_folder() -> Path:
    """Find the icons, the themes and the figure style.

    Returns
    -------
    Path
        Within the package once it is installed, and at the top of a clone before that.
    """
    return _installed_or_cloned("resources", "resources")


def manual_folder() -> Path:
    """Find the manual's pages.

    Returns
    -------
    Path
        Within the package once it is installed, and `docs` of a clone before that.
    """
    return _installed_or_cloned("manual", "docs")


def _installed_or_cloned(in_package: str, in_clone: str) -> Path:
    installed = PACKAGE / in_package
    return installed if installed.is_dir() else PACKAGE.parent.parent / in_clone
