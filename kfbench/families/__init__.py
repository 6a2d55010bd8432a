"""Graph families: generators by name."""
