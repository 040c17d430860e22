"""What each column holds, and the arguments that refer to columns."""
