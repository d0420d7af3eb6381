import io
import pickle

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import netsync
from netsync.core.errors import InputError
from netsync.formats.graphs.topology import read_topology

PHASES = np.array([0.0, 1.0, -2.0, 2.5])
RING = np.array([[0, 2, 0, 1], [2, 0, 3, 0], [0, 3, 0, 1], [1, 0, 1, 0]])
HERMITIAN = RING * np.exp(1j * np.subtract.outer(PHASES, PHASES)) + np.eye(4)
WRITERS = {  # and the number of the first row
    "npy": (np.save, 0),
    "npy, big-endian": (lambda to, m: np.save(to, np.asfortranarray(m.astype(">c8"))), 0),
    "npz": (lambda to, m: np.savez_compressed(to, z=PHASES, C=m, about={}), 0),
    "sparse npz": (lambda to, m: scipy.sparse.save_npz(to, scipy.sparse.csr_array(m)), 0),
    "mat": (lambda to, m: scipy.io.savemat(to, {"n": 4, "z": PHASES, "C": m, "name": "x"}), 1),
    "sparse mat": (lambda to, m: scipy.io.savemat(to, {"C": scipy.sparse.csc_array(m)}), 1),
    "mtx": (lambda to, m: scipy.io.mmwrite(to, m, symmetry="general"), 1),
    "half mtx": (lambda to, m: scipy.io.mmwrite(to, m, symmetry="hermitian"), 1),
    "sparse mtx": (
        lambda to, m: scipy.io.mmwrite(to, scipy.sparse.coo_array(m), symmetry="hermitian"),
        1,
    ),
}


def saved(write, *arguments, **named):
    content = io.BytesIO()
    write(content, *arguments, **named)
    return content.getvalue()


@pytest.mark.parametrize("form", WRITERS)
def test_a_hermitian_matrix_gives_its_phases_weights_and_links(file, form):
    write, first = WRITERS[form]
    path = file(saved(write, HERMITIAN))
    rows = netsync.read_measurements(path)
    assert rows.nodes == [str(first + k) for k in range(4)]
    np.testing.assert_allclose(rows.matrix().toarray() + np.eye(4), HERMITIAN, atol=1e-6)
    np.testing.assert_allclose(netsync.solve(rows).phases, PHASES, atol=1e-6)
    topology = read_topology(path)
    assert list(zip(topology.i, topology.j, strict=True)) == [(0, 1), (0, 3), (1, 2), (2, 3)]


def test_one_of_several_matrices_is_chosen_by_name(file, cli):
    path = file(saved(scipy.io.savemat, {"C": HERMITIAN, "A": RING}))
    assert "'C', 'A'. Choose one, as in --column matrix=C" in " ".join(
        cli("solve", path).err.split()
    )
    assert cli("solve", path, "--column", "matrix=C", "--json").json["verdict"] == "certified"
    assert "is real" in netsync.read_measurements(path, columns={"matrix": "A"}).notes[-1]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.full((2, 2), Trap())), "pickled Python objects"),
        (saved(np.savez, C=Trap()), "pickled Python objects"),
        (pickle.dumps(Trap()), "a Python pickle"),
        (saved(np.save, np.ones((5, 3))), r"no square matrix.*\(5, 3\)"),
        (saved(np.save, np.full((2, 2), "a")), "does not hold numbers"),
        (saved(np.save, np.full((2, 2), np.nan)), "NaN"),
        (saved(np.save, np.eye(3)), "zero off its diagonal"),
        (saved(np.save, np.angle(HERMITIAN)), "not the conjugate.*If its entries are phases"),
        (saved(scipy.io.savemat, {"C": [[0, 1j], [1j, 0]]}), r"\[2, 1\] is not the conjugate"),
        (saved(np.save, HERMITIAN)[:-9], "cut short"),
        (saved(np.save, HERMITIAN).replace(b"(4, 4), }        ", b"(99999, 99999), }"), "limit"),
        (
            saved(np.savez, format="csr", shape=[2, 2], data=[1], indices=[9], indptr=[0, 1, 1]),
            "damaged",
        ),
        (b"MATLAB 7.3 MAT-file".ljust(600), "with -v7"),
        (b"# name: C\n# type: complex matrix\n (0,0) (0,1)\n", "with -v7"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_matrix_that_cannot_be_used_is_refused(file, content, message):
    with pytest.raises(InputError, match=f"input.dat.*{message}"):
        netsync.read_measurements(file(content))
