"""LaTeX to formula trees and SymPy, and back; names; assumptions."""
