"""The scores, tables and figures of a near-infrared analysis."""
