"""Self-checks for numerical exercises."""

import base64
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from epilib._checks import finite_array, positive
from epilib.page import _emit

__all__ = ["Check", "seal"]


def _rounded(values: np.ndarray) -> list[float]:
    return [
        float(round(v)) if abs(v) > 1e4 else float(f"{v:.4g}") for v in values.ravel()
    ]


def seal(answer: ArrayLike) -> str:
    """Encode an answer as a key for `Check`. This hides it from a glance, not from a search."""
    values = _rounded(finite_array("answer", answer))
    return base64.b64encode(json.dumps(values).encode()).decode()


class Check:
    """Call it with an answer: it says whether that is right, and gives a hint if it is not.

    Args:
        key: The right answer, from `seal`.
        hint: What to tell a student whose answer is wrong.
        tolerance: The relative error that still counts as right.
    """

    def __init__(self, key: str, hint: str, tolerance: float = 0.01) -> None:
        try:
            self._expected = finite_array("key", json.loads(base64.b64decode(key)), 1)
        except ValueError:
            raise ValueError(
                "key must be a string made by epilib.exercises.seal"
            ) from None
        self._key, self._hint, self._tolerance = (
            key,
            hint,
            positive("tolerance", tolerance),
        )

    def __call__(self, answer: Any) -> None:
        """Check a number, or a list of numbers. `...` stands for no answer yet."""
        if answer is ... or answer is None:
            return _emit(
                "Put your answer in place of the dots.", "check", key=self._key
            )
        size = self._expected.size
        try:
            given = finite_array("answer", answer).ravel()
        except ValueError:
            given = np.array([])
        right = given.size == size and np.allclose(
            given, self._expected, self._tolerance, 0
        )
        if right:
            shown = "; ".join(f"{value:,.10g}" for value in _rounded(given))
            text = f"✓ **{shown.replace('-', '−')}** is correct."
        elif given.size != size:
            form = "one number" if size == 1 else f"a list of {size} numbers"
            text = f"✗ The answer is {form}. Hint: {self._hint}"
        else:
            text = f"✗ Not yet. Hint: {self._hint}"
        _emit(text, "check", key=self._key, right=bool(right), answer=given.tolist())
