"""What the methods are built from: their protocol, their inner loops, and feasible starts."""
