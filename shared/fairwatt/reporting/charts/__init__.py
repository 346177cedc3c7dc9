"""Charts that need no script, no style attribute and no other host.

Every function returns `Markup` in which the caller's text is escaped. A chart fills the width it is given while its
text keeps its size, so the same markup reads well on a phone and on a desk, with or without a stylesheet.

>>> "<svg" in line_chart([Line("Output", x=[0, 1, 2], y=[3.0, 5.0, 4.0])], label="Output by hour", y_title="kWh")
True
"""

from fairwatt.reporting.charts.bars import Bars, Reference, bar_chart
from fairwatt.reporting.charts.lines import Band, Line, line_chart
from fairwatt.reporting.charts.svg import GREY, PALETTE

__all__ = ["GREY", "PALETTE", "Band", "Bars", "Line", "Reference", "bar_chart", "line_chart"]
