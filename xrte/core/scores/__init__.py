"""The link test and the tail scores: regressions that run on a block of cells at once.

Arrays are shaped (cell, column, row). No cell affects another, so any block gives the same bits.
"""
