"""The notebook tutorial, cell by cell in a real Jupyter kernel."""

import sys

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient

from tests.docs.test_docs import NOTEBOOK, ROOT, blocks


def test_the_tutorial_shows_tables_and_figures_in_a_kernel(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    cells = [nbformat.v4.new_code_cell(block) for block in blocks(NOTEBOOK, "python")]
    manager = KernelManager()
    manager.kernel_spec.argv = [sys.executable, "-m", "ipykernel", "-f", "{connection_file}"]
    client = NotebookClient(
        nbformat.v4.new_notebook(cells=cells),
        km=manager,
        resources={"metadata": {"path": str(tmp_path)}},
    )
    executed = client.execute(cleanup_kc=True).cells

    def shown(last_line, kind):
        [cell] = [each for each in executed if each.source.splitlines()[-1].strip() == last_line]
        return [output.data[kind] for output in cell.outputs if kind in output.get("data", {})]

    assert "Network error, RMS" in shown("result", "text/html")[0]
    assert "rms_error_seconds" in shown("result", "text/plain")[0]
    assert "gate" in shown("rows", "text/html")[0]
    assert "certified" in shown("solution", "text/html")[0]
    assert len(shown('result.plot("error-over-time")', "image/png")) == 1
    assert len(shown('figure.savefig("hops.pdf")', "image/png")) == 1
    assert not [out for cell in executed for out in cell.outputs if out.get("name") == "stderr"]
