"""Whether this process is one of several that mpiexec started. It imports no MPI."""

import os

_VARIABLES = (("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"), ("PMI_RANK", "PMI_SIZE"))


def rank_and_size() -> tuple[int, int]:
    """As Open MPI and the MPICH family announce them, or (0, 1)."""
    for rank, size in _VARIABLES:
        if os.environ.get(rank, "").isdecimal() and os.environ.get(size, "").isdecimal():
            return int(os.environ[rank]), int(os.environ[size])
    return 0, 1
