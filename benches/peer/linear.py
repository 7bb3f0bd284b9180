"""Distributed matrices and solvers."""

from itertools import pairwise

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc
from scipy.sparse import csr_matrix

COMM = MPI.COMM_WORLD


def sparse(rows: int, columns: int, row_of: np.ndarray, column_of: np.ndarray, values: np.ndarray) -> PETSc.Mat:
    """A matrix with the given local sizes, from global triplets."""
    matrix = PETSc.Mat().createAIJ(((rows, None), (columns, None)), nnz=(1, 1), comm=COMM)
    matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
    if len(values):
        matrix.setValuesRCV(
            *(
                np.asarray(a, t).reshape(-1, 1)
                for a, t in ((row_of, PETSc.IntType), (column_of, PETSc.IntType), (values, float))
            )
        )
    matrix.assemble()
    return matrix


def blocked(matrix: PETSc.Mat) -> PETSc.Mat:
    """The same matrix in 3x3 blocks, whose product is the fastest that PETSc has here."""
    sizes = matrix.getSizes()
    blocks = csr_matrix(matrix.getValuesCSR()[::-1], shape=(sizes[0][0], sizes[1][1])).tobsr((3, 3))
    matrix.destroy()
    blocks.sort_indices()
    result = PETSc.Mat().createBAIJ(sizes, 3, csr=(blocks.indptr, blocks.indices), comm=COMM)
    first = offset(sizes[0][0] // 3)
    for row, (a, b) in enumerate(pairwise(blocks.indptr)):
        result.setValuesBlocked([first + row], blocks.indices[a:b], blocks.data[a:b].transpose(1, 0, 2))
    result.assemble()
    return result


def merged(rows: PETSc.Mat, matrix: PETSc.Mat, columns: PETSc.Mat) -> PETSc.Mat:
    """rows^T matrix columns, which uses the matrix up. At high order PtAP takes far more time and memory."""
    for multiply in (lambda factor: factor.matMult(columns), rows.copy().transpose().matMult):
        product = multiply(matrix)
        matrix.destroy()
        # Unlike the product, its copy keeps no hold on the factors.
        matrix = product.copy()
        product.destroy()
    return matrix


def offset(count: int) -> int:
    """The first global index of this rank, where each has its own count."""
    return COMM.exscan(int(count)) or 0


def krylov(matrix: PETSc.Mat, prefix: str, options: str, preconditioner: PETSc.Mat | None = None) -> PETSc.KSP:
    ksp = PETSc.KSP().create(COMM)
    ksp.setOptionsPrefix(prefix)
    PETSc.Options().insertString(
        " ".join(
            "-" + prefix + word[1:] if word[0] == "-" and word[1].isalpha() else word
            for word in ("-ksp_type cg " + options).split()
        )
    )
    ksp.setOperators(matrix, preconditioner)
    ksp.setFromOptions()
    ksp.setUp()
    return ksp


class ProjectedGuess:
    """The last solution plus the best mix of recent changes. On the gate it beats PETSc's POD guess."""

    def __init__(self, matrix: PETSc.Mat, size: int = 12) -> None:
        self.matrix, (self.last, self.image), self.count = matrix, matrix.createVecs(), 0
        self.changes, self.gram = np.zeros((size, self.image.getLocalSize())), np.zeros((size, size))

    def guess(self, rhs: PETSc.Vec, x: PETSc.Vec) -> None:
        weights = np.linalg.pinv(self.gram, 1e-15, hermitian=True) @ COMM.allreduce(
            self.changes @ (rhs.array_r - self.image.array_r)
        )
        x.array[:] = self.last.array_r + weights @ self.changes

    def record(self, x: PETSc.Vec) -> None:
        slot, previous = self.count % len(self.gram), self.image.array_r.copy()
        self.matrix.mult(x, self.image)
        if self.count:
            self.changes[slot] = x.array_r - self.last.array_r
            self.gram[slot] = self.gram[:, slot] = COMM.allreduce(self.changes @ (self.image.array_r - previous))
        x.copy(self.last)
        self.count += 1
