"""BayeSN (Mandel et al. 2022): from optical and infrared light curves to dust and distance."""
