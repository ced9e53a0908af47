"""Instances in rows and columns.

`sheets` and `workbooks` give the cells, `headers` finds their header, and `two_matrices` joins times and
routes. `tables` then holds the columns by role, `job_tables` makes the instances, and `doubts` refuses those
that could be misread.
"""
