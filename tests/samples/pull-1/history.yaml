kind: sql
url: sqlite:///plant.db
timezone: Europe/Berlin
max_age: 2d
query: |
  SELECT * FROM history WHERE time >= :start AND time < :end
  UNION ALL SELECT * FROM history h
  WHERE time = (SELECT max(time) FROM history WHERE tag = h.tag AND time < :start)
