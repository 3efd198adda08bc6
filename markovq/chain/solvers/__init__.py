"""The linear algebra behind a chain's questions. Nothing here is public."""
