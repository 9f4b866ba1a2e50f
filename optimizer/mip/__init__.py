"""Linear and integer programs on HiGHS: their shared core, and the three methods that are built on it.

The core imports `domain` alone. The methods may also import the builder and the default search.
"""
