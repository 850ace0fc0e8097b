"""The files of precise point positioning, cut down to GPS and written as any RTKLIB reads them.

Times are GPS time, counted as the seconds since 1970 of the calendar date that a file states.
"""
