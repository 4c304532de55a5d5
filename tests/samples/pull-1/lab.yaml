kind: sql
url: sqlite:///plant.db
timezone: Europe/Berlin
query: SELECT * FROM lims WHERE sampled >= :start AND sampled < :end
