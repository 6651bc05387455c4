"""The joint fit of the backbone experiments of one sample. `course.py` has its course."""
