"""The column as a plant would have it, with the sensor that plain `softsense fit` gives."""
