"""The models beyond the plain graphical lasso: one folder each, and a line in this table."""

from . import joint, latent, temporal

MODELS = {"latent": latent.ENTRY, "joint": joint.ENTRY, "temporal": temporal.ENTRY}
