"""Outside libraries, each given our problems in its strongest form and imported only when run."""
