"""The toy models of Hinton, Kim & Davis (2017), Sec. 3."""
