"""From files of light curves to a training set in the rest frame."""
