"""The book's own tables, and a reader for the reader's."""

from epilib.data._tables import book_table

__all__ = ["book_table"]
