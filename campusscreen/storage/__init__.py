"""What is written to disk, and how an earlier result survives."""
