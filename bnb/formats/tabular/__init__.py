"""Instances in rows and columns.

`sheets` and `workbooks` give the cells, `headers` finds their header, and `grids` turns or joins them.
`tables` then holds the columns by role, `columns` tells the problem, and `job_tables` makes the instances.
"""
