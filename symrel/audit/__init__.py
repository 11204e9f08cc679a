"""Claims files, bundled papers, and the runner that judges their claims under a time limit."""
