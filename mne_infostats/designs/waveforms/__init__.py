"""The data behind each cluster, which a result keeps for its figures."""
