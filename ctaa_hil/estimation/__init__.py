"""Holds what an aircraft reports against second sources. A flight and a replay use the same code.

docs/second-sources.md gives each limit, and where it comes from.
"""
