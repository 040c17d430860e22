"""From the values to S: transforming, adjusting and correlating the columns."""
