"""From frames, arrays and files to a checked, labelled S with its n."""
