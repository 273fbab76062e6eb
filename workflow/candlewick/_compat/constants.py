"""Released constants that are now the defaults of options."""

from candlewick.models.unity.options import Survey

COLOUR_WIDTH, COLOUR_TAIL = Survey().colour_width, Survey().colour_tail
