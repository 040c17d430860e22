"""How much S varies from sample to sample, for tests and for the default's penalties."""

from .variance import Sampling

__all__ = ["Sampling"]
