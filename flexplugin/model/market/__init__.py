"""One clearing problem: commitment, storage, headroom and transmission."""
