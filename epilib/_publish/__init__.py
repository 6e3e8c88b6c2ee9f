"""From notebooks to the site, the PDF and the report. Private: use the `epilib` command."""


class BuildError(Exception):
    """A failure that the command reports in words, with no traceback."""
