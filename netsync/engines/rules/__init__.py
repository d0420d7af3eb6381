"""What each kind of event does, written once for both engines and both models.

These are plain functions, which SimPy calls as they are and Numba compiles, so they keep to
arithmetic, loops, fields and indexing. To add a kind of event, write its rule in the file that
schedules it, and declare it there with `event_kind`.
"""
