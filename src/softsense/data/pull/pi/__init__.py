"""A PI data archive behind PI Web API, as a source."""
