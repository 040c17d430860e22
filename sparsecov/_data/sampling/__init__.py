"""How much S varies from sample to sample, for tests and for the default's penalties."""

from .variance import Sampling  # where a fit that sparsecov 0.3 pickled looks for it

__all__ = ["Sampling"]
