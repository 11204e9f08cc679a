"""The ``symrel`` command: a few lines for each public function."""
