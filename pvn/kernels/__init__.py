"""The C kernels and their typed wrappers. They know neither MPI nor PETSc."""
