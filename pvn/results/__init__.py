"""The file formats, and reading them back. Nothing here needs MPI or PETSc."""
