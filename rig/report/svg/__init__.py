"""A plotly figure as plain SVG, for a reader whose browser or mail program runs no scripts.

Plotly's own export needs a browser. This draws the marks that `rig.report.figures` uses.
"""
