"""``softsense upkeep``: a whole site, with nobody acting."""
