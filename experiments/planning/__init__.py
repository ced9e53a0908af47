"""What is to run: studies, their files and generators, and the bounds that are known beforehand."""
