"""Whether the data suit the model, and the advice if they do not."""
