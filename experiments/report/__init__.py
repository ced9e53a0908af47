"""Everything that is derived from a journal: tables, statistics, plots and the page."""
