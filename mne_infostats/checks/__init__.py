"""Internal: checks of what a test assumes, one in each file.

`evidence.py` says how a design describes its test, `run.py` lists the checks, and
`advice.py` words their mends for the function that was called.
"""
