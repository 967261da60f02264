"""The deterministic JSON instances of UnitCommitment.jl."""
