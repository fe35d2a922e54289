"""The figures of Chen and Tomlin (2015), one module each. reproduce_paper.py runs them.

Each module has `make(figure, quick)`, which draws on the figure and returns what it measured.
"""
