"""Models of the ear, and what is measured on their channels."""
