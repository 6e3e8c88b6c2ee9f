"""Run one notebook through papermill, in a process of its own.

Usage: python -m epilib._publish.worker JOB.json. On failure the last line of output is a JSON
string that names the cell and the error.
"""

import json
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import CellTimeoutError, DeadKernelError


def _failed_cell(target: Path) -> tuple[str, Any] | None:
    """Describe the first code cell that did not finish, counting cells as the source does."""
    if not target.is_file():
        return None
    added = {"papermill-error-cell-tag", "injected-parameters"}
    cells = nbformat.read(target, as_version=4).cells
    own = [cell for cell in cells if not added & set(cell.metadata.get("tags", []))]
    for number, cell in enumerate(own, 1):
        errors = [out for out in cell.get("outputs", []) if out.output_type == "error"]
        finished = cell.metadata.papermill.get("status") == "completed"
        if cell.cell_type == "code" and (errors or not finished):
            lines = "\n".join(f"    {line}" for line in cell.source.splitlines()[:8])
            return f"cell {number}", lines
    return None


def run(job: dict[str, Any]) -> str | None:
    """Run the job, and return what went wrong, if anything did."""
    target, cause = Path(job["target"]), None
    try:
        papermill.execute_notebook(
            nbformat.read(
                job["source"], as_version=4
            ),  # papermill expands {} in a path
            target,
            parameters=job["parameters"] or None,
            kernel_name="python3",
            language="python",
            progress_bar=False,
            request_save_on_cell_execute=False,
            execution_timeout=job["timeout"],
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}"
    except CellTimeoutError:
        cause = f"timed out after {job['timeout']} s (--timeout allows longer)"
    except DeadKernelError:
        cause = "the kernel died"
    except Exception as error:
        return f"could not be run: {type(error).__name__}: {error}"
    failed = _failed_cell(target)
    if failed is None:
        return cause
    return f"{failed[0]}: {cause or 'the notebook exited here'}\n{failed[1]}"


if __name__ == "__main__":
    problem = run(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")))
    if problem:
        print("\n" + json.dumps(problem))
        sys.exit(3)
