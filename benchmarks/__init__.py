"""Timings beside peer libraries, and of the build. Run them with `make bench`."""
