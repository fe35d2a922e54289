"""The self-contained HTML page of a replay."""

from hj_safety.replay.report.page import render_report

__all__ = ["render_report"]
