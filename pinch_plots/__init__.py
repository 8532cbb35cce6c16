"""Drawing that both pinch and experiments use. It imports neither, and nothing here is public."""
