"""Hand results back to PyPSA and pandapower."""
