"""From SALT2 catalogues and tables of distances to the table that is fitted."""
