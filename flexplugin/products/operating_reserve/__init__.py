"""Operating reserve on a demand curve (ORDC), which prices scarcity."""
