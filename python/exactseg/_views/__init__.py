"""Tables, text and pictures of results. Each is imported on first use."""
