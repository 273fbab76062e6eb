"""The steps that the rules' scripts and a fit in one process share."""
