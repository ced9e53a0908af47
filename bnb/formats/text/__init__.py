"""Instances in lines of numbers. `text_files` hands each of a file's `sections` to the layouts."""
