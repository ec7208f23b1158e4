"""From resistivity to geology: boreholes and horizons, as arrays and records."""
