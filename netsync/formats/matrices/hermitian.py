"""Measurements given as the Hermitian matrix `C[i, j] = weight·exp(i·(θ[i] − θ[j]))`."""

from dataclasses import replace

import numpy as np

from netsync.core.errors import InputError
from netsync.core.measurements import Measurements
from netsync.formats.graphs.links import isolated_notes
from netsync.formats.matrices.matrix import Matrix
from netsync.formats.wording import counted

_ENTRY = "weight·exp(1j·phase)"


def measurements_of(matrix: Matrix, unit: str | None) -> Measurements:
    source, entries = matrix.source, matrix.entries
    if unit is not None:
        raise InputError(f"{source} holds a matrix, whose entries have no unit. Remove the unit.")
    is_real = not entries.data.imag.any()
    try:
        rows = Measurements.from_matrix(entries, nodes=matrix.nodes)
    except InputError as error:
        hint = f" If its entries are phases, save {_ENTRY} in place of each." * is_real
        raise InputError(f"{source}: {str(error).removeprefix('matrix: ')}{hint}") from None
    if not len(rows.i):
        raise InputError(f"{source}: the matrix is zero off its diagonal. Check the file.")
    if (np.abs(np.log10(rows.weight)) > 200).any():
        raise InputError(f"{source}: an entry is too extreme to compute with. Rescale the matrix.")
    notes = [
        f"Read {counted(len(rows.i), 'phase')} between {counted(len(rows.nodes), 'node')} from "
        f"{source}: each entry is {_ENTRY}, of its row minus its column.",
        *matrix.notes,
    ]
    if is_real:
        notes.append(
            "Warning: the matrix is real, so every phase is 0 or π. If its entries are phases, "
            f"save {_ENTRY} in place of each."
        )
    return replace(rows, notes=(*notes, *isolated_notes(rows)))
