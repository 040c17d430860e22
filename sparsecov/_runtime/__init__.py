"""The machine: threads, workers, memory, progress and LAPACK."""
