"""How a fit is shown: in the terminal, and as a page."""
