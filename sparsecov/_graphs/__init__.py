"""What can be said of a weighted graph, whatever it was fitted to."""
