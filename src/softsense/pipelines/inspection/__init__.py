"""Looking into the data, a sensor, two versions or a site. Nothing here changes anything."""
