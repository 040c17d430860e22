"""What `read` leaves in a frame's ``attrs`` for `select`."""

NOTES = "sparsecov_notes"  # what it has already warned of
FIRST_ROW = "sparsecov_first_row"  # the row of the file that the frame's row 0 was
IN_TIME = "sparsecov_in_time"  # set if the rows were an R time series
VALUE_LABELS = "sparsecov_value_labels"  # by column and code, for the columns that have few
MERGED = "sparsecov_merged"  # by column, two spellings such as 1.1 and 1.10 that became one number
