"""Results for people and programs: terminal text, JSON and LaTeX."""
