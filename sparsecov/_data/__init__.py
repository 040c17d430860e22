"""From frames, arrays and files to a checked, labelled S with its n.

`preparation.py` runs the steps in order, and `tall.py` does so for a table that is only summed.
Each folder uses only those above it in this list:

columns/       what each column holds, and the role that the user gave it
rows/          whose the rows are, their order in time, and how they may be resampled
correlations/  from the values to S
checks/        whether the data suit the model, and the advice if they do not
sampling/      how much S varies from sample to sample
"""
