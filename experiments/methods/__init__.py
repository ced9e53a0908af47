"""From the text that names a method to a function that can run."""
