"""Helpers for the book *Feedback Control of Epidemics*.

The package holds only what is general. Each paper's model and control law stand in its notebook.
"""

__version__ = "1.0.0"
