"""Fill numba's cache, so that parallel test workers do not each compile the same kernels."""

import sparsecov

rows = sparsecov.simulate.chain(70).sample(100)
for tol in (1e-8, 1e-12):
    sparsecov.select(rows, tol=tol)
