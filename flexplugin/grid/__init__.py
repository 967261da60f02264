"""A PyPSA network, checked and reduced to arrays in MW, hours and dollars."""
