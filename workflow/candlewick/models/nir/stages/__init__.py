"""The steps of a near-infrared analysis, which its rules and `cw.fit` share."""
